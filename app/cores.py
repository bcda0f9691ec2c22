"""How much of the machine this process may use."""

import contextlib
import math
import mmap
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    """The cores in this process's affinity, within every quota over it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cpu_quotas(Path("/"))])


def cpu_quotas(root: Path) -> Iterator[int]:
    """In cores: of this process's control group and each above it, in cgroup v1 or v2."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # In a container the mount starts at its own group, which is then found as the root.
        own = PurePosixPath(group.lstrip("/"))
        for mount in {controllers, "cpu"} if controllers else {""}:
            for each in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):
                    yield _quota(root / "sys/fs/cgroup" / mount / each, is_v1=bool(controllers))


def _quota(folder: Path, *, is_v1: bool) -> int:
    names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if is_v1 else ("cpu.max",)
    quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
    if quota <= 0:
        raise ValueError("no quota")
    return math.ceil(quota / period)


def limit_threads() -> None:
    """Call before NumPy loads. It and SciPy would each start a BLAS thread for every core."""
    for name in _BLAS_THREADS:
        os.environ[name] = "1"
    os.environ.setdefault("NUMBA_NUM_THREADS", str(usable_cores()))


def resident_bytes() -> int:
    """Zero where the system does not say, which leaves memory to the forecasts alone."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
