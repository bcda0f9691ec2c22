"""Empty job stores of both kinds, and outages of each."""

import json
import os
import secrets
import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from tests.public_data import ROOT

POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql://127.0.0.1/postgres")


class SqliteStore:
    def __init__(self, folder):
        self._path = folder / "shared.sqlite"
        self.url = f"sqlite:///{self._path}"

    @contextmanager
    def outage(self):
        with closing(sqlite3.connect(self._path, timeout=30)) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            yield

    def execute(self, script):
        with closing(sqlite3.connect(self._path, timeout=30)) as connection:
            connection.executescript(script)

    def close(self):
        self._path.unlink(missing_ok=True)


class PostgresStore:
    def __init__(self, _):
        try:
            self._admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
        except psycopg.OperationalError:
            if os.environ.get("CI"):
                raise
            pytest.skip("no PostgreSQL server answers; set TEST_POSTGRES_URL")
        self._name = f"pgpc_test_{secrets.token_hex(6)}"
        self._admin.execute(f"CREATE DATABASE {self._name}")
        self.url = sa.make_url(POSTGRES).set(database=self._name).render_as_string(False)

    @contextmanager
    def outage(self):
        self._admin.execute(f"ALTER DATABASE {self._name} ALLOW_CONNECTIONS false")
        self._admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s",
            [self._name],
        )
        yield
        self._admin.execute(f"ALTER DATABASE {self._name} ALLOW_CONNECTIONS true")

    def execute(self, script):
        with psycopg.connect(self.url) as connection:
            connection.execute(script)

    def close(self):
        with self._admin:
            self._admin.execute(f"DROP DATABASE {self._name} WITH (FORCE)")


STORES = {"sqlite": SqliteStore, "postgresql": PostgresStore}


def restore(store, version):
    """Load what a release stored, and return what it said of its jobs."""
    suffix = "-postgresql" if isinstance(store, PostgresStore) else ""
    fixture = ROOT / f"tests/data/store-format-{version}{suffix}"
    store.execute((fixture / "store.sql").read_text(encoding="utf-8"))
    return json.loads((fixture / "jobs.json").read_text())
