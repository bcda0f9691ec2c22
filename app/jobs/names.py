"""What DBOS knows our work by. Stored jobs hold these names, so none may ever change."""

APPLICATION = "pgpc"
# The default is a hash of the code, with which any edit would strand the stored jobs.
APPLICATION_VERSION = "1"
JOB_WORKFLOW = "job.v1"
CHUNK_WORKFLOW = "chunk.v1"
MERGE_STEP = "take_in.v1"
JOB_QUEUE = "pgpc.jobs"
CHUNK_QUEUE = "pgpc.chunks"
