"""The temporary folder in which the API processes keep their metrics."""

import contextlib
import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

_PREFIX = "pgpc-"
_LOCK = "in-use"


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Locked for as long as any of the service's processes lives."""
    _sweep()
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as name:
        draft = Path(name) / "locking"
        with draft.open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            # Named only once it is locked, or another start could sweep it away.
            draft.rename(draft.with_name(_LOCK))
            yield Path(name)


def _sweep() -> None:
    """Remove the folders of services that were killed whole."""
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with contextlib.suppress(OSError):
            if path.parent.lstat().st_uid == os.getuid():
                with path.open() as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(path.parent)
