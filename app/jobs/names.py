"""What DBOS knows our work by. Stored jobs hold these names: a change needs a new format."""

from .chunks import Lane

APPLICATION = "pgpc"
# The default is a hash of the code, with which any edit would strand the stored jobs.
APPLICATION_VERSION = "1"
CHUNK_WORKFLOW = "chunk.v2"
QUEUES: dict[Lane, str] = {"short": "pgpc.short", "long": "pgpc.long"}
# Format 1 ran each job as a workflow, with the step "take_in.v1". Their records are only removed.
RETIRED_WORKFLOWS = ["job.v1", "chunk.v1"]
