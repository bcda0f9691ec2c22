"""The job tables, which sit beside DBOS's own on SQLite or PostgreSQL.

What is stored here must open in every later release. A change of layout or meaning takes a new
FORMAT, a migration in `prepare`, and a fixture store of its own in the tests.
"""

import logging
import sqlite3
from typing import Any

import psycopg
import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error

from .. import logs
from ..errors import StartupError

log = logging.getLogger(__name__)
logs.adopt("dbos")

FORMAT = 1

# The database is down, locked or full. Nothing is wrong with the request or the job.
OUTAGES = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
    psycopg.OperationalError,
    sqlite3.OperationalError,
    dbos_error.DBOSInitializationError,
)

_SCHEMA_LOCK, SUBMISSION_LOCK = 0x70677063_01, 0x70677063_02
_metadata = sa.MetaData()

formats = sa.Table("pgpc_format", _metadata, sa.Column("version", sa.Integer, primary_key=True))

jobs = sa.Table(
    "pgpc_jobs",
    _metadata,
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
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("pgpc_jobs_by_owner", "owner", "id"),
)

# A job's bulk, as UTF-8 JSON. Through DBOS it would be copied into every record of a step.
documents = sa.Table(
    "pgpc_documents",
    _metadata,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

workers = sa.Table(
    "pgpc_workers",
    _metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("heartbeats", sa.BigInteger, nullable=False),
)


def cause_of(outage: Exception) -> str:
    """The first line: the rest is SQL."""
    return str(outage).partition("\n")[0]


def connect(url: str) -> sa.Engine:
    """An engine, which opens nothing until it is used."""
    address = sa.make_url(url)
    if address.get_backend_name() == "sqlite":
        engine = sa.create_engine(address, connect_args={"timeout": 8}, hide_parameters=True)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    # So that a server that has vanished is noticed in seconds, not in TCP's own time.
    prompt = {"connect_timeout": 3, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
    return sa.create_engine(
        address.set(drivername="postgresql+psycopg"),
        connect_args={name: value for name, value in prompt.items() if name not in address.query},
        pool_pre_ping=True,
        pool_timeout=5,
        hide_parameters=True,
    )


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # A transaction takes the write lock as it starts, so that two never deadlock on an upgrade.
    connection.isolation_level = "IMMEDIATE"
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 67108864")


def lock(connection: sa.Connection, key: int) -> None:
    """Keep other takers of `key` waiting until this transaction ends. Call it first."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def prepare(engine: sa.Engine) -> None:
    """Create or update the tables. Any number of processes may do so at once."""
    if engine.dialect.name == "sqlite":
        with engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    DBOS.migrate(engine.url.render_as_string(hide_password=False))
    with engine.begin() as connection:
        lock(connection, _SCHEMA_LOCK)
        _metadata.create_all(connection)
        found = connection.scalar(sa.select(formats.c.version))
        if found is None:
            connection.execute(formats.insert().values(version=FORMAT))
        elif found > FORMAT:
            raise StartupError(
                f"The job store has format {found}, from a later release. Upgrade PGPC, or set "
                "PGPC_DATA_DIR or PGPC_DATABASE_URL to another store."
            )


def check_at_start(url: str) -> None:
    """Refuse to start on a store that waiting will not fix. A server may yet come up."""
    engine = connect(url)
    try:
        prepare(engine)
    except (*OUTAGES, sa.exc.DatabaseError) as error:
        cause = cause_of(error)
        if engine.dialect.name == "sqlite" and "locked" not in cause:
            raise StartupError(
                f"Cannot open the job store {engine.url.database}: {cause}. Fix it, or set "
                "PGPC_DATA_DIR to another folder."
            ) from None
        log.warning("The job store is unavailable; jobs will wait for it: %s", cause)
    finally:
        engine.dispose()
