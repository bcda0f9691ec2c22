"""The PGPC service. Its public interface is its routes, its command line and `client`."""

__version__ = "1.1.0"
