"""Connections to SQLite or PostgreSQL, and what their errors mean."""

import logging
import re
import shutil
import sqlite3
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import sqlalchemy as sa
from dbos import error as dbos_error

from .. import logs

log = logging.getLogger(__name__)
logs.adopt("dbos")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# So that a server that has vanished is noticed in seconds, not in TCP's own time.
_PROMPT = {"connect_timeout": 3, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
# A paused process loses its locks after this long.
_IDLE_IN_TRANSACTION = "5s"
_READ_ONLY = "25006"
# A failure to connect has no code, only libpq's words or the server's.
_MISCONFIGURED = re.compile(
    r"authentication failed|no password supplied|pg_hba\.conf|does not exist|no such (user|data)"
    r"|permission denied|must be owner|not permitted to log in|invalid .*(option|value|parameter)"
    r"|bad value for|unsupported startup parameter|unrecognized configuration|does not support SSL"
)
_PASSING_IN_SQLITE = re.compile("locked|disk is full|disk I/O")
_MIN_FREE_BYTES = 2**20
_MIN_BYTES_TO_VACUUM = 2**23


def outages(*others: type[Exception]) -> tuple[type[Exception], ...]:
    """The database is down, locked, read-only or full. Nothing is wrong with the request or job."""
    # Psycopg is slow to import, so only a store that needs it does.
    drivers = (getattr(sys.modules.get("psycopg"), "Error", sqlite3.Error), sqlite3.Error)
    wrappers = sa.exc.DBAPIError, sa.exc.TimeoutError, dbos_error.DBOSInitializationError
    return *wrappers, *drivers, *others


def cause_of(outage: BaseException) -> str:
    """The driver's first line: the rest is SQL."""
    return str(getattr(outage, "orig", None) or outage).partition("\n")[0]


def will_pass(error: Exception, engine: sa.Engine) -> bool:
    """Whether waiting may end this error, or only an operator can."""
    if engine.dialect.name == "sqlite":
        return bool(_PASSING_IN_SQLITE.search(cause_of(error)))
    return isinstance(error, outages()) and not _MISCONFIGURED.search(cause_of(error))


def retry_outages(
    action: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Wait out a database outage, which no job caused."""
    waited = 0
    while True:
        try:
            return action(*args, **kwargs)
        except outages() as error:
            if waited % 30 == 0:
                log.warning("Waiting for the job store: %s", cause_of(error))
            waited += 1
            time.sleep(1)


def connect(url: str | sa.URL) -> sa.Engine:
    """An engine, which opens nothing until it is used."""
    address = sa.make_url(url)
    if address.get_backend_name() == "sqlite":
        engine = sa.create_engine(address, connect_args={"timeout": 8}, hide_parameters=True)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    defaults = {name: str(value) for name, value in _PROMPT.items() if name not in address.query}
    engine = sa.create_engine(
        address.set(drivername="postgresql+psycopg").update_query_dict(defaults),
        # Behind PgBouncer, the next transaction may run in a session that lacks the statement.
        connect_args={"prepare_threshold": None},
        pool_pre_ping=True,
        pool_timeout=5,
        hide_parameters=True,
    )
    sa.event.listen(engine, "begin", _limit_idleness)
    sa.event.listen(engine, "handle_error", _drop_read_only_session)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # A transaction takes the write lock as it starts, so that two never deadlock on an upgrade.
    connection.isolation_level = "IMMEDIATE"
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 8388608")


def _limit_idleness(connection: sa.Connection) -> None:
    """For each transaction, since PgBouncer keeps no setting of a session."""
    if connection.get_execution_options().get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql(
            f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_IN_TRANSACTION}'"
        )


def _drop_read_only_session(context: sa.engine.ExceptionContext) -> None:
    """It would stay read-only after the spell, or stay with the old primary after a failover."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True


def lock(connection: sa.Connection, key: int) -> None:
    """Keep other takers of `key` waiting until this transaction ends. Call it first."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def without_transaction(engine: sa.Engine) -> sa.Connection:
    """For reading, which then holds nothing open, and for statements that refuse one."""
    if engine.dialect.name == "sqlite":
        return engine.connect()
    return engine.connect().execution_options(isolation_level="AUTOCOMMIT")


def milliseconds_now(engine: sa.Engine) -> sa.ColumnElement[int]:
    """By the database's clock, so that no two machines' clocks must agree."""
    if engine.dialect.name == "sqlite":
        return sa.literal(round(1000 * time.time()), sa.BigInteger)
    return sa.cast(1000 * sa.extract("epoch", sa.func.clock_timestamp()), sa.BigInteger)


def has_disk_space(engine: sa.Engine) -> bool:
    """On a full disk SQLite still takes small writes for a while, into its log."""
    if engine.dialect.name != "sqlite":
        return True
    return shutil.disk_usage(Path(engine.url.database or ".").parent).free >= _MIN_FREE_BYTES


def release_disk_space(engine: sa.Engine, table: sa.Table, freed_bytes: int) -> None:
    """At once after a large delete. Both databases would get to it in time."""
    if freed_bytes < _MIN_BYTES_TO_VACUUM:
        return
    is_sqlite = engine.dialect.name == "sqlite"
    statement = "PRAGMA wal_checkpoint(TRUNCATE)" if is_sqlite else f"VACUUM {table.name}"
    try:
        with without_transaction(engine) as connection:
            connection.exec_driver_sql(statement)
    except outages() as error:
        log.info("Disk space will be released later: %s", cause_of(error))
