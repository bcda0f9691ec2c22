"""`pgpc serve` and `pgpc worker`: load everything once, then start the processes that share it."""

import gc
import logging
import socket
from functools import partial
from pathlib import Path

import uvicorn

from ..cores import usable_cores
from ..errors import StartupError
from ..jobs import migrations, worker
from ..jobs.chunks import Lane
from ..jobs.tasks import forget_jobs
from ..processes.pool import Pool
from ..processes.solver import serve_tasks
from ..processes.supervisor import Child, supervise
from ..processes.warmup import warm_up
from ..settings import Settings
from ..web.dispatch import Pools
from ..web.factory import create_app
from ..web.protocol import TimedHttp, UnreadReplies

log = logging.getLogger(__name__)

_BACKLOG = 2048
_DRAIN_SECONDS = 3
# Probes and small solves come first, then callers who are waiting, then jobs.
_NICENESS = {"quick": 0, "heavy": 5, "short": 10, "long": 19}


def serve(settings: Settings, scratch: Path) -> None:
    with _bound(settings.host, settings.port) as listener:
        _prepare(settings)
        pools = Pools(Pool(), Pool(), usable_cores())
        children = [
            Child(f"api-{k}", partial(_run_api, settings, pools, listener))
            for k in range(settings.api_processes)
        ]
        children += [
            _solver(name, k, pool)
            for name, pool in (("quick", pools.quick), ("heavy", pools.heavy))
            for k in range(pools.processes_each)
        ]

        listener.listen(_BACKLOG)
        host, port = listener.getsockname()[:2]
        if settings.is_exposed_on(host):
            log.warning("Listening beyond loopback with no API keys. Set PGPC_API_KEYS.")
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info("Serving on %s (API docs at %s/docs)", url, url, extra={"fields": {"url": url}})
        supervise(children + _workers(settings), settings.log_level, scratch)


def work(settings: Settings, scratch: Path) -> None:
    if settings.workers == 0:
        raise StartupError("PGPC_WORKERS is 0. Give --workers 1 or more.")
    _prepare(settings)
    supervise(_workers(settings), settings.log_level, scratch)


def _solver(lane: str, number: int, pool: Pool) -> Child:
    run = partial(_run_solver, pool)
    return Child(f"solver-{lane}-{number}", run, _NICENESS[lane], stops_last=True)


def _workers(settings: Settings) -> list[Child]:
    children = []
    for k in range(settings.workers):
        pools: dict[Lane, Pool] = {"short": Pool(), "long": Pool()}
        children.append(Child(f"worker-{k}", partial(worker.work, settings, pools)))
        children += [_solver(lane, k, pool) for lane, pool in pools.items()]
    return children


def _prepare(settings: Settings) -> None:
    with migrations.checked_meanwhile(settings.job_store_url()):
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
        http=partial(TimedHttp, UnreadReplies(settings.max_memory_bytes // 2)),  # type: ignore[arg-type]
        ws="none",
        lifespan="on",
        backlog=_BACKLOG,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )
    uvicorn.Server(config).run([listener])


def _run_solver(pool: Pool) -> None:
    warm_up()
    serve_tasks(pool, forget_jobs)
