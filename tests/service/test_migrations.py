"""Creating the tables on PostgreSQL, where a pooler may stand in between."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
import sqlalchemy as sa
from dbos import DBOS, _migration

from pgpc_service.jobs import database, migrations
from pgpc_service.jobs.tables import FORMAT

from .stores import PostgresStore

pytestmark = pytest.mark.slow

LOCKS = """SELECT objid FROM pg_locks JOIN pg_database ON database = pg_database.oid
    WHERE locktype = 'advisory' AND datname = current_database()"""
DBOS_SCHEMA = (
    "SELECT version FROM dbos.dbos_migrations",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'dbos'",
    "SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'dbos'::regnamespace",
    "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal",
    """SELECT table_name, column_name, data_type, is_nullable, column_default
        FROM information_schema.columns WHERE table_schema = 'dbos'""",
)


def prepare(url):
    engine = database.connect(url)
    try:
        migrations.prepare(engine)
    finally:
        engine.dispose()


def rows(url, query):
    with psycopg.connect(url, prepare_threshold=None) as connection:
        return set(connection.execute(query))


def test_starts_behind_pgbouncer_leave_nothing_in_its_sessions(postgres):
    settings = "SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'timeout'"
    with postgres.behind_pgbouncer() as url, ThreadPoolExecutor() as threads:
        list(threads.map(rows, [url] * 4, ["SELECT 1 FROM pg_sleep(0.2)"] * 4))
        list(threads.map(prepare, [url] * 3))
        assert rows(postgres.url, LOCKS) == set()
        for _ in range(8):
            assert rows(url, settings) == set()
            assert rows(url, "SELECT name FROM pg_prepared_statements") == set()
    assert rows(postgres.url, "SELECT version FROM pgpc_format") == {(FORMAT,)}


def test_a_start_that_is_cut_short_leaves_no_tables(postgres, monkeypatch):
    monkeypatch.setattr(migrations.metadata, "create_all", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        prepare(postgres.url)
    assert rows(postgres.url, "SELECT 1 FROM pg_namespace WHERE nspname = 'dbos'") == set()


@pytest.mark.parametrize("steps_taken", [0, 5, 30])
def test_the_tables_are_those_that_dbos_makes_itself(postgres, monkeypatch, steps_taken):
    """An earlier release that was stopped may have taken some of the steps."""
    with closing(PostgresStore(None)) as theirs:
        DBOS.migrate(theirs.url)
        if steps_taken:
            first = _migration.get_dbos_migrations("dbos", True)[:steps_taken]
            with monkeypatch.context() as patch:
                patch.setattr(_migration, "get_dbos_migrations", lambda *_: first)
                DBOS.migrate(postgres.url)
        prepare(postgres.url)
        for query in DBOS_SCHEMA:
            assert rows(postgres.url, query) == rows(theirs.url, query) != set()


def test_a_missing_database_is_created(postgres):
    postgres._admin.execute(f"DROP DATABASE {sa.make_url(postgres.url).database}")
    with ThreadPoolExecutor() as threads:
        list(threads.map(prepare, [postgres.url] * 3))
    assert rows(postgres.url, "SELECT version FROM pgpc_format") == {(FORMAT,)}
