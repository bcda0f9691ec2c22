"""Settings, read from `PGPC_*` variables and checked at start-up."""

from typing import Any, Literal

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from .errors import StartupError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PGPC_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    api_processes: int = Field(1, ge=1, le=256)
    max_body_bytes: int = Field(128 * 2**20, ge=1024)
    max_solve_seconds: float = Field(30.0, gt=0, le=3600)
    max_waiting_solves: int = Field(16, ge=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"


def load_settings(**flags: Any) -> Settings:
    """Read the environment; a flag that was given overrides its variable."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        # Without the values, since some are secrets.
        faults = (f"PGPC_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise StartupError(" ".join(faults)) from None
