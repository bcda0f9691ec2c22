"""The PGPC service. Its public interface is its routes, its command line and `client`."""

from typing import TYPE_CHECKING

__version__: str

if not TYPE_CHECKING:

    def __getattr__(name: str) -> str:
        """The version is the core's, read late: the core must not load before the settings do."""
        if name != "__version__":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import pgpc_core  # noqa: PLC0415

        return pgpc_core.__version__
