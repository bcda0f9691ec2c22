"""`pgpc serve` and `pgpc worker`: load everything once, then start the processes that share it."""

import gc
import logging
import socket
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import uvicorn

from ..cores import usable_cores
from ..errors import StartupError
from ..jobs import database, worker
from ..processes import pool
from ..processes.supervisor import Child, supervise
from ..processes.warmup import warm_up
from ..settings import Settings
from ..web.dispatch import Pools
from ..web.factory import create_app

log = logging.getLogger(__name__)

_BACKLOG = 2048
_DRAIN_SECONDS = 3
# Probes and small solves come first, then callers who are waiting, then jobs.
_HEAVY_NICENESS = 5
_WORKER_NICENESS = 19


def serve(settings: Settings, scratch: Path) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_bound(settings.host, settings.port))
        _prepare(settings)
        pools = Pools(str(scratch / "quick"), str(scratch / "heavy"), usable_cores())
        children = [
            Child(f"api-{k}", partial(_run_api, settings, pools, listener))
            for k in range(settings.api_processes)
        ]
        for address, niceness in ((pools.quick_address, 0), (pools.heavy_address, _HEAVY_NICENESS)):
            tasks = stack.enter_context(socket.create_server(address, family=socket.AF_UNIX))
            name, run = f"solver-{Path(address).name}", partial(_run_solver, tasks)
            children += [
                Child(f"{name}-{k}", run, niceness, stops_last=True)
                for k in range(pools.processes_each)
            ]

        listener.listen(_BACKLOG)
        host, port = listener.getsockname()[:2]
        if settings.is_exposed_on(host):
            log.warning("Listening beyond loopback with no API keys. Set PGPC_API_KEYS.")
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info("Serving on %s (API docs at %s/docs)", url, url, extra={"fields": {"url": url}})
        supervise(children + _workers(settings), settings.log_level)


def work(settings: Settings) -> None:
    if settings.workers == 0:
        raise StartupError("PGPC_WORKERS is 0. Give --workers 1 or more.")
    _prepare(settings)
    supervise(_workers(settings), settings.log_level)


def _workers(settings: Settings) -> list[Child]:
    run = partial(_run_worker, settings)
    return [Child(f"worker-{k}", run, _WORKER_NICENESS) for k in range(settings.workers)]


def _prepare(settings: Settings) -> None:
    database.check_at_start(settings.job_store_url())
    log.info("Loading kernels; the first start compiles them, which takes up to a minute")
    warm_up()
    # Or the collector would write to, and so copy, every page that the children share.
    gc.freeze()


def _bound(host: str, port: int) -> socket.socket:
    """Bound early, to fail early; it listens only once the service is ready."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise StartupError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    return listener


def _run_api(settings: Settings, pools: Pools, listener: socket.socket) -> None:
    warm_up()
    config = uvicorn.Config(
        create_app(settings, pools),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        lifespan="on",
        backlog=_BACKLOG,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )
    uvicorn.Server(config).run([listener])


def _run_solver(tasks: socket.socket) -> None:
    warm_up()
    pool.serve_tasks(tasks)


def _run_worker(settings: Settings) -> None:
    warm_up()
    worker.work(settings)
