"""How much of the machine this process may use."""

import contextlib
import math
import os
from pathlib import Path

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    """The cores in this process's affinity, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def limit_threads() -> None:
    """Call before NumPy loads. It and SciPy would each start a BLAS thread for every core."""
    for name in _BLAS_THREADS:
        os.environ[name] = "1"
    os.environ.setdefault("NUMBA_NUM_THREADS", str(usable_cores()))
