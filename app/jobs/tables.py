"""The job tables, which sit beside DBOS's own on SQLite or PostgreSQL.

What is stored here must open in every later release. A change of layout or meaning takes a new
FORMAT, a migration in `migrations`, and a fixture store of its own in the tests.
"""

import sqlalchemy as sa

FORMAT = 2

metadata = sa.MetaData()

formats = sa.Table("pgpc_format", metadata, sa.Column("version", sa.Integer, primary_key=True))

jobs = sa.Table(
    "pgpc_jobs",
    metadata,
    # Ids start with the time, so that their order is that of submission.
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("outline", sa.JSON, nullable=False),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("chunks_done", sa.BigInteger, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("estimate", sa.JSON(none_as_null=True)),
    sa.Column("error", sa.JSON(none_as_null=True)),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("finished_at", sa.Double, index=True),
    sa.Column("chunks_queued", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("lane", sa.Text, nullable=False, server_default="long"),
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("pgpc_jobs_by_owner", "owner", "id"),
)

# A job's bulk, as UTF-8 JSON. Through DBOS it would be copied into every record of a step.
documents = sa.Table(
    "pgpc_documents",
    metadata,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

workers = sa.Table(
    "pgpc_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # The time of the last, in milliseconds. Format 1 counted them, which reads as long ago.
    sa.Column("heartbeats", sa.BigInteger, nullable=False),
)
