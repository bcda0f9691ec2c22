"""Logs: one JSON object to a line, on standard error."""

import logging
import sys
from datetime import UTC, datetime
from typing import Any

import orjson


def line(level: str, message: str, **fields: Any) -> str:
    entry = {"time": datetime.now(UTC), "level": level, "message": message, **fields}
    return orjson.dumps(entry, default=str).decode()


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {"logger": record.name, "pid": record.process, **getattr(record, "fields", {})}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return line(record.levelname.lower(), record.getMessage(), **fields)


def request(request_id: str, method: str, route: str, status: int, seconds: float) -> None:
    """Straight to the stream: `logging` would cost as much as a small solve."""
    entry = line(
        "info",
        "request",
        request_id=request_id,
        method=method,
        route=route,
        status=status,
        ms=round(1000 * seconds, 3),
    )
    try:  # noqa: SIM105 - `suppress` would cost as much as the line
        sys.stderr.write(entry + "\n")
    except OSError:
        pass  # A full disk costs the log, and not the request.


def adopt(name: str) -> None:
    """Keep a library that would add a handler of its own to our format."""
    logging.getLogger(name).handlers = [logging.NullHandler()]


def configure(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger(__package__).setLevel(level.upper())
    logging.captureWarnings(True)
