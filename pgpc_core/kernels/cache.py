"""Numba's cache of machine code, made safe against a kill, a full disk and an upgrade.

Numba writes an index and then the code, under a number that it reuses, so a new index can point to
old code. Here there is no index: each entry is one file, which is replaced whole and proves what it
holds. This uses Numba's private names, so `pyproject.toml` bounds its version.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

# Numba checks only the kernel's own file, and would keep a stale callee from another.
_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).digest()


class SealedCache(FunctionCache):
    _cache_file: Any

    def __init__(self, function: Any) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._cache_file = _Entries(self._cache_file, self._impl.filename_base)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


class _Entries:
    """Of one kernel. A key holds a signature, the processor, and a hash of the bytecode."""

    def __init__(self, files: Any, name: str) -> None:
        self._files, self._name = files, name

    def save(self, key: object, data: object) -> None:
        content = self._files._dump(data)
        with self._files._open_for_write(self._path(key)) as file:
            file.write(_seal(key, content) + content)

    def load(self, key: object) -> Any:
        with suppress(OSError), self._path(key).open("rb") as file:
            seal, content = file.read(len(_seal(key))), file.read()
            if seal == _seal(key, content):
                return pickle.loads(content)
        return None

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return Path(self._files._data_path(f"{self._name}.{name}.nbc"))


def _seal(key: object, content: bytes = b"") -> bytes:
    return hashlib.sha256(_SOURCE_DIGEST + f"{numba.__version__}{key}".encode() + content).digest()
