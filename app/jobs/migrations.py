"""Create the tables, or bring an earlier release's up to date."""

import logging
import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

import sqlalchemy as sa
from dbos import DBOS
from dbos._migration import get_dbos_migrations

from ..errors import StartupError
from ..processes.supervisor import CONTEXT
from . import database
from .tables import FORMAT, formats, jobs, metadata

log = logging.getLogger(__name__)

_SCHEMA_LOCK = 0x70677063_01
_START_TIMEOUT_SECONDS = 4.0
# It adds a primary key that the first step has made already.
_NEEDLESS_DBOS_STEP = 10


def prepare(engine: sa.Engine) -> None:
    """Any number of processes may do this at once."""
    is_sqlite = engine.dialect.name == "sqlite"
    if is_sqlite:
        _prepare_sqlite_file(engine)
    else:
        _create_missing_database(engine)
    if _stored_format(engine) == FORMAT:
        return
    if is_sqlite:
        DBOS.migrate(engine.url.render_as_string())
    with engine.begin() as connection:
        database.lock(connection, _SCHEMA_LOCK)
        if not is_sqlite:
            _migrate_dbos(connection)
        metadata.create_all(connection)
        found = connection.scalar(sa.select(formats.c.version))
        if found == 1:
            _from_format_1(connection)
        if found is None or found < FORMAT:
            connection.execute(formats.delete())
            connection.execute(formats.insert().values(version=FORMAT))


def _prepare_sqlite_file(engine: sa.Engine) -> None:
    with engine.connect() as connection:
        if not connection.exec_driver_sql("PRAGMA auto_vacuum").scalar():
            # So that the file shrinks. Rewriting it needs room, and can wait for another start.
            with suppress(sa.exc.OperationalError):
                connection.exec_driver_sql("PRAGMA auto_vacuum = FULL")
                connection.exec_driver_sql("VACUUM")
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def _create_missing_database(engine: sa.Engine) -> None:
    try:
        engine.connect().close()
    except sa.exc.OperationalError as error:
        if f'database "{engine.url.database}" does not exist' not in database.cause_of(error):
            raise
        server = database.connect(engine.url.set(database="postgres"))
        name = engine.dialect.identifier_preparer.quote_identifier(engine.url.database or "")
        # Another process may be first. If nobody may create it, the next use says it is missing.
        with suppress(sa.exc.DBAPIError), database.without_transaction(server) as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        server.dispose()


def _migrate_dbos(connection: sa.Connection) -> None:
    """The steps of `DBOS.migrate` on PostgreSQL, within the caller's transaction.

    DBOS would open an engine of its own, whose lock, settings and prepared statements belong to a
    session. Behind PgBouncer they would stay in one session and be looked for in another.
    """
    run, steps = connection.exec_driver_sql, get_dbos_migrations("dbos", True)
    if not sa.inspect(connection).has_schema("dbos"):
        run("CREATE SCHEMA dbos")
    if not sa.inspect(connection).has_table("dbos_migrations", "dbos"):
        run("CREATE TABLE dbos.dbos_migrations (version BIGINT NOT NULL PRIMARY KEY)")
    taken = run("SELECT version FROM dbos.dbos_migrations").scalar() or 0
    if taken >= len(steps):
        return
    for number, step in enumerate(steps[taken:], taken + 1):
        if step.strip() and number != _NEEDLESS_DBOS_STEP:
            # No transaction allows it, and tables that are not yet in use do not need it.
            connection.execute(sa.text(step.replace("CONCURRENTLY", "")))
    run("DELETE FROM dbos.dbos_migrations")
    run(f"INSERT INTO dbos.dbos_migrations VALUES ({len(steps)})")


def _stored_format(engine: sa.Engine) -> int | None:
    with database.without_transaction(engine) as connection:
        if not sa.inspect(connection).has_table(formats.name):
            return None
        found: int | None = connection.scalar(sa.select(formats.c.version))
    if found is not None and found > FORMAT:
        raise StartupError(
            f"The job store has format {found}, from a later release. Upgrade PGPC, or set "
            "PGPC_DATA_DIR or PGPC_DATABASE_URL to another store."
        )
    return found


def _from_format_1(connection: sa.Connection) -> None:
    """Its workflows are dropped. Its jobs have nothing queued now, which `Recovery` sees to."""
    for column in (jobs.c.chunks_queued, jobs.c.lane):
        definition = sa.schema.CreateColumn(column).compile(connection)
        connection.exec_driver_sql(f"ALTER TABLE {jobs.name} ADD COLUMN {definition}")


@contextmanager
def checked_meanwhile(url: str) -> Iterator[None]:
    """Refuse to start on a store that waiting will not fix. A server may yet come up.

    The check has a process of its own, since a server that falls silent can hold one for ever.
    """
    ours, theirs = multiprocessing.Pipe(duplex=False)
    checker = CONTEXT.Process(target=_check, args=(url, theirs), daemon=True)  # type: ignore[attr-defined]
    checker.start()
    try:
        yield
        # A local file always answers, though rewriting a large one takes a while.
        if not ours.poll(None if url.startswith("sqlite") else _START_TIMEOUT_SECONDS):
            log.warning("The job store does not answer; jobs will wait for it")
        elif refusal := ours.recv():
            raise StartupError(refusal)
    finally:
        checker.kill()
        checker.join()


def _check(url: str, verdict: Connection) -> None:
    is_sqlite, engine = url.startswith("sqlite"), None
    try:
        engine = database.connect(url)
        prepare(engine)
        engine.dispose()
    except StartupError as error:
        return verdict.send(str(error))
    except Exception as error:
        cause = database.cause_of(error)
        if engine is None or not database.will_pass(error, engine):
            name = f" {engine.url.database}" if engine else ""
            fix = "set PGPC_DATA_DIR to another folder" if is_sqlite else "PGPC_DATABASE_URL"
            return verdict.send(f"Cannot open the job store{name}: {cause}. Fix it, or {fix}.")
        log.warning("The job store is unavailable; jobs will wait for it: %s", cause)
    return verdict.send(None)
