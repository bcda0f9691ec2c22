"""The life of a worker process."""

import fcntl
import itertools
import logging
import os
import secrets
import socket
from collections.abc import Mapping
from pathlib import Path

from dbos import DBOS, DBOSPortableJSONSerializer

from ..processes.pool import Pool
from ..settings import Settings
from . import database, migrations, names, queue
from .chunks import Lane
from .database import retry_outages
from .maintenance import Maintenance
from .runner import Runner
from .store import JobStore

log = logging.getLogger(__name__)


def work(settings: Settings, pools: Mapping[Lane, Pool]) -> None:
    worker_id = _claim_identity(settings.data_dir / "workers")
    store = JobStore(database.connect(settings.job_store_url()))
    retry_outages(migrations.prepare, store.engine)
    retry_outages(store.beat, worker_id)
    runner = Runner(store, pools, settings)
    DBOS(
        config={
            "name": names.APPLICATION,
            "application_version": names.APPLICATION_VERSION,
            "executor_id": worker_id,
            "system_database_url": store.engine.url.render_as_string(hide_password=False),
            "system_database_engine": store.engine,
            "serializer": DBOSPortableJSONSerializer(),
            "use_listen_notify": False,
            "run_migrations": False,
            "log_level": "WARNING",
        }
    )
    queue.register_workflow(runner.run_chunk, settings.chunk_attempts)
    DBOS.launch()
    retry_outages(queue.open_queues)
    log.info("Ready for jobs", extra={"fields": {"worker": worker_id}})
    Maintenance(worker_id, settings, store, runner).run()


def _claim_identity(folder: Path) -> str:
    """Take over the id of a worker that has ended here, since its work then resumes at once.

    The lock, which lasts as long as this process, keeps two live workers from sharing an id.
    """
    token = secrets.token_hex(6)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for slot in itertools.count():
            descriptor = os.open(folder / str(slot), os.O_RDWR | os.O_CREAT, 0o600)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                continue
            stored = os.read(descriptor, 64).decode()
            if not stored:
                os.write(descriptor, token.encode())
            token = stored or token
            break
    except OSError:
        log.info("The data folder is read-only, so after a crash jobs wait out the worker timeout")
    return f"{socket.gethostname()}-{token}"
