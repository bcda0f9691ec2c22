"""Empty job stores of both kinds, and the ways in which each can fail."""

import json
import os
import pwd
import secrets
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa

from tests.public_data import ROOT

from .running import until

POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgresql://127.0.0.1/postgres")


def absent(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class SqliteStore:
    """On a small disk of its own, where this user may mount one."""

    def __init__(self, folder):
        self._disk = folder / "disk"
        self._disk.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", self._disk]
        self._is_mounted = subprocess.run(mount, capture_output=True, check=False).returncode == 0
        self._path = self._disk / "shared.sqlite"
        self.url = f"sqlite:///{self._path}"

    @contextmanager
    def outage(self):
        with closing(sqlite3.connect(self._path, timeout=30)) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            yield

    @contextmanager
    def full(self):
        if not self._is_mounted:
            pytest.skip("a full disk needs the right to mount one")
        with suppress(sqlite3.OperationalError):
            # Or the log's old pages would take writes for a long while.
            self.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        ballast = self._disk / "ballast"
        with ballast.open("wb", buffering=0) as file, suppress(OSError):
            while True:
                file.write(bytes(2**20))
        try:
            yield
        finally:
            ballast.unlink()

    unwritable = full

    def bytes_on_disk(self):
        return sum(path.stat().st_size for path in self._disk.iterdir())

    def execute(self, script):
        with closing(sqlite3.connect(self._path, timeout=30)) as connection:
            connection.executescript(script)

    def close(self):
        if self._is_mounted:
            subprocess.run(["umount", "--lazy", self._disk], check=True)


class PostgresStore:
    def __init__(self, _):
        try:
            self._admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
        except psycopg.OperationalError:
            absent("no PostgreSQL server answers; set TEST_POSTGRES_URL")
        self._name = f"pgpc_test_{secrets.token_hex(6)}"
        self._admin.execute(f"CREATE DATABASE {self._name}")
        self.url = sa.make_url(POSTGRES).set(database=self._name).render_as_string(False)

    @contextmanager
    def _altered(self, change, back):
        self._admin.execute(f"ALTER DATABASE {self._name} {change}")
        self._admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s",
            [self._name],
        )
        try:
            yield
        finally:
            self._admin.execute(f"ALTER DATABASE {self._name} {back}")

    def outage(self):
        return self._altered("ALLOW_CONNECTIONS false", "ALLOW_CONNECTIONS true")

    def unwritable(self):
        """Sessions that begin in the spell stay read-only after it."""
        setting = "default_transaction_read_only"
        return self._altered(f"SET {setting} = on", f"RESET {setting}")

    @contextmanager
    def full(self):
        """The server's disk is not ours to fill, so triggers raise its error."""
        self.execute(
            "CREATE FUNCTION disk_full() RETURNS trigger LANGUAGE plpgsql AS "
            "$$BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END$$"
        )
        tables = ("pgpc_documents", "pgpc_workers", "dbos.workflow_status")
        for table in tables:
            self.execute(
                f"CREATE TRIGGER disk_full BEFORE INSERT OR UPDATE ON {table} "
                "EXECUTE FUNCTION disk_full()"
            )
        try:
            yield
        finally:
            for table in tables:
                self.execute(f"DROP TRIGGER disk_full ON {table}")
            self.execute("DROP FUNCTION disk_full")

    @contextmanager
    def user_without_rights(self):
        self._admin.execute(f"CREATE ROLE {self._name} LOGIN PASSWORD 'secret'")
        try:
            url = sa.make_url(self.url).set(username=self._name, password="secret")
            yield url.render_as_string(False)
        finally:
            self._admin.execute(f"DROP ROLE {self._name}")

    @contextmanager
    def behind_pgbouncer(self):
        """In transaction mode, and so that one client's transactions meet different sessions."""
        program = shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")
        if program is None:
            absent("no pgbouncer on PATH")
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        server = self._admin.info
        password = f"password={server.password}" if server.password else ""
        with tempfile.NamedTemporaryFile("w", suffix=".ini") as config:
            config.write(
                f"[databases]\n{self._name} = host={server.host} port={server.port} "
                f"user={server.user} {password}\n"
                f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
                "auth_type = any\npool_mode = transaction\nserver_round_robin = 1\n"
            )
            config.flush()
            Path(config.name).chmod(0o644)
            # It refuses to run as root.
            user = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else None
            with subprocess.Popen([program, "-q", config.name], user=user) as bouncer:
                try:
                    until(lambda: _accepts(port))
                    yield f"postgresql://{server.user}@127.0.0.1:{port}/{self._name}"
                finally:
                    bouncer.kill()

    def bytes_on_disk(self):
        return self._admin.execute("SELECT pg_database_size(%s)", [self._name]).fetchone()[0]

    def execute(self, script):
        with psycopg.connect(self.url) as connection:
            connection.execute(script)

    def close(self):
        with self._admin:
            self._admin.execute(f"DROP DATABASE {self._name} WITH (FORCE)")


def _accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


STORES = {"sqlite": SqliteStore, "postgresql": PostgresStore}


def restore(store, name):
    """Load what a release stored, and return what it said of its jobs."""
    suffix = "-postgresql" if isinstance(store, PostgresStore) else ""
    fixture = ROOT / f"tests/data/store-format-{name}{suffix}"
    store.execute((fixture / "store.sql").read_text(encoding="utf-8"))
    return json.loads((fixture / "jobs.json").read_text())
