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
        self._files, self._folder, self._name = files, Path(files._cache_path), name

    def save(self, key: object, data: object) -> None:
        path, content = self._path(key), self._files._dump(data)
        with self._files._open_for_write(path) as file:
            file.write(_seal(path, content) + content)

    def load(self, key: object) -> Any:
        content = _unsealed(self._path(key))
        return content and pickle.loads(content)

    def is_empty(self) -> bool:
        return not any(map(_unsealed, self._folder.glob(f"{self._name}.*.nbc")))

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:16]}.nbc"


def _seal(path: Path, content: bytes) -> bytes:
    label = f"{numba.__version__} {path.name}".encode()
    return hashlib.sha256(_SOURCE_DIGEST + label + content).digest()


def _unsealed(path: Path) -> bytes | None:
    with suppress(OSError), path.open("rb") as file:
        seal, content = file.read(hashlib.sha256().digest_size), file.read()
        if seal == _seal(path, content):
            return content
    return None
