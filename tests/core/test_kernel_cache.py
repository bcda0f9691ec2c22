"""Whatever state the cache is left in, a kernel runs today's code."""

import resource
from contextlib import contextmanager, suppress

import numba
import pytest

from pgpc_core.kernels import cache
from pgpc_core.kernels.compile import kernel

# It stands for a callee in another file: compiled in, but not in the kernel's own bytecode.
FACTOR = 0


def scaled(x):
    return FACTOR * x


@pytest.fixture
def release(monkeypatch, tmp_path):
    """Gives the kernel as a new process of that release would find it."""

    def start(factor):
        # Each time, since compiling reads the settings again if the environment has changed.
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
        monkeypatch.setitem(globals(), "FACTOR", factor)
        monkeypatch.setattr(cache, "_SOURCE_DIGEST", bytes([factor]))
        return kernel(scaled)

    return start


@contextmanager
def nearly_full_disk():
    """With room for an index, and none for machine code."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_kernel_is_compiled_once_for_each_release_and_signature(release, tmp_path):
    for factor, hits in ((2, 0), (2, 2), (3, 0), (3, 2)):
        loaded = release(factor)
        assert loaded._cache._cache_file.is_empty() == (hits == 0)
        assert (loaded(1), loaded(0.5)) == (factor, factor / 2)
        assert loaded.stats.cache_hits.total() == hits
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_failure_to_save_does_not_fail_the_call(release):
    with nearly_full_disk():
        assert release(2)(1) == 2


def test_an_upgrade_that_is_cut_short_leaves_no_old_code_in_use(release):
    assert release(2)(1) == 2
    with nearly_full_disk(), suppress(OSError):
        release(3)(1)
    assert release(3)(1) == 3


def test_one_signature_never_gets_the_code_of_another(release, tmp_path):
    release(2)(1), release(2)(0.5)
    first, second = tmp_path.rglob("*.nbc")
    second.write_bytes(first.read_bytes())
    loaded = release(2)
    assert (loaded(0.5), loaded(1), loaded.stats.cache_hits.total()) == (1.0, 2, 1)


@pytest.mark.parametrize("kept", [0, 0.5])
def test_files_that_a_power_cut_left_short_are_replaced(release, tmp_path, kept):
    release(2)(1)
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    for hits in (0, 1):
        loaded = release(2)
        assert (loaded(1), loaded.stats.cache_hits.total()) == (2, hits)
