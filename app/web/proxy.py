"""Behind a reverse proxy: the address that the caller used, so that links lead back through it."""

import re
from collections.abc import Callable, Mapping

from starlette.types import Scope

from ..settings import ROOT_PATH, Settings

_HOST = re.compile(rb"[\w.:\[\]-]{1,255}")
_FORWARDED = frozenset((b"x-forwarded-prefix", b"x-forwarded-proto", b"x-forwarded-host"))


class Proxy:
    def __init__(self, settings: Settings, is_route: Callable[[str], bool]) -> None:
        self._settings, self._is_route = settings, is_route

    def route_path(self, scope: Scope, headers: Mapping[bytes, bytes]) -> str:
        """Put the scope as the caller saw it, and return the path that the router will match."""
        root, path = self._settings.root_path, scope["path"]
        if not _FORWARDED.isdisjoint(headers) and self._settings.trusts(scope["client"][0]):
            root = _forward(scope, headers) or root
        if root:
            # A proxy may pass its prefix on, or strip it.
            if f"{path}/".startswith(f"{root}/") and not self._is_route(path):
                path = path.removeprefix(root)
            scope["root_path"], scope["path"] = root, root + path
        return str(path)


def _forward(scope: Scope, headers: Mapping[bytes, bytes]) -> str:
    """Returns the prefix. A header that is not well formed is passed over."""

    def first(name: bytes) -> bytes:
        return headers.get(name, b"").partition(b",")[0].strip()

    if (scheme := first(b"x-forwarded-proto")) in (b"http", b"https"):
        scope["scheme"] = scheme.decode()
    if _HOST.fullmatch(host := first(b"x-forwarded-host")):
        scope["headers"] = [(b"host", host), *(h for h in scope["headers"] if h[0] != b"host")]
    prefix = first(b"x-forwarded-prefix").decode("latin-1").rstrip("/")
    return prefix if ROOT_PATH.fullmatch(prefix) else ""
