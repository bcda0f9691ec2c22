"""`pgpc serve`: load everything once, then start the processes that share it."""

import gc
import logging
import socket
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import uvicorn

from .. import logs
from ..errors import StartupError
from ..settings import Settings
from ..web.dispatch import Pools
from ..web.factory import create_app
from . import pool
from .cores import usable_cores
from .supervisor import Child, supervise
from .warmup import warm_up

log = logging.getLogger(__name__)

_BACKLOG = 2048
_DRAIN_SECONDS = 3
# Under the API, so that probes and small solves come first.
_HEAVY_NICENESS = 5


def serve(settings: Settings) -> None:
    logs.configure(settings.log_level)
    with ExitStack() as stack:
        listener = stack.enter_context(_bound(settings.host, settings.port))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pgpc-")))
        log.info("Loading kernels; the first start compiles them, which takes up to a minute")
        warm_up()

        pools = Pools(str(folder / "quick"), str(folder / "heavy"), usable_cores())
        children = [
            Child(f"api-{k}", partial(_run_api, settings, pools, listener))
            for k in range(settings.api_processes)
        ]
        for address, niceness in ((pools.quick_address, 0), (pools.heavy_address, _HEAVY_NICENESS)):
            tasks = stack.enter_context(socket.create_server(address, family=socket.AF_UNIX))
            children += [
                Child(
                    f"solver-{Path(address).name}-{k}",
                    partial(_run_solver, tasks),
                    niceness,
                    stops_last=True,
                )
                for k in range(pools.processes_each)
            ]

        # Or the collector would write to, and so copy, every page that the children share.
        gc.freeze()
        listener.listen(_BACKLOG)
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info("Serving on %s (API docs at %s/docs)", url, url, extra={"fields": {"url": url}})
        supervise(children, settings.log_level)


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
