"""What must be in place before the service's libraries are imported."""

import gc
import importlib.util
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import logs
from ..errors import StartupError
from ..settings import Settings, misspelt_variables

log = logging.getLogger(__name__)


@contextmanager
def service_environment(settings: Settings) -> Iterator[Path]:
    """Yields a private scratch folder, for metrics."""
    if os.name != "posix":
        raise StartupError("The service needs Linux or macOS. On Windows, use WSL or Docker.")
    # So that a stop during start-up still clears the scratch folder.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    # Requests make many objects and few cycles; at its default pace the collector would take
    # half the time of a batch.
    gc.set_threshold(200_000, 20, 100)
    logs.configure(settings.log_level)
    for warning in misspelt_variables():
        log.warning(warning)
    if _is_writable(settings.data_dir):
        _cache_in_data_dir_if_read_only(settings.data_dir)
    elif settings.database_url is None:
        raise StartupError(
            f"Cannot write to {settings.data_dir}. Set PGPC_DATA_DIR to a folder for the jobs."
        )
    from .scratch import scratch_folder  # noqa: PLC0415 - it needs POSIX

    with scratch_folder() as scratch:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(scratch)
        yield scratch


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _cache_in_data_dir_if_read_only(data_dir: Path) -> None:
    """A read-only install often has no home folder either, and would compile at every start."""
    spec = importlib.util.find_spec("pgpc_core")
    if spec and spec.origin and not os.access(Path(spec.origin).parent, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(data_dir / "kernels"))
        os.environ.setdefault("MPLCONFIGDIR", str(data_dir / "matplotlib"))
