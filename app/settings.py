"""Settings, read from `PGPC_*` variables and checked at start-up."""

import difflib
import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, IPvAnyNetwork, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from .cores import usable_cores
from .errors import StartupError

_PREFIX = "PGPC_"
_DEFAULT_PORT = 8000
_LOOPBACK = (ipaddress.ip_network("127.0.0.0/8"), ipaddress.ip_network("::1"))
_ORIGIN = re.compile(r"\*|https?://[\w.:\[\]-]+", re.ASCII)
# What Kubernetes sets for a Service named `pgpc` or `pgpc-*`, and Docker for such a link.
_LINK_VALUE = re.compile(r"(tcp|udp|sctp)://.*")
_LINK_NAME = re.compile(r"(.+_)?(SERVICE_(HOST|PORT(_.+)?)|PORT_\d+_(TCP|UDP|SCTP)(_.+)?)")
ROOT_PATH = re.compile(r"(/[\w~-][\w.~-]{0,99}){0,10}", re.ASCII)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "pgpc"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(_DEFAULT_PORT, ge=0, le=65535)
    api_processes: int = Field(1, ge=1, le=256)
    workers: int = Field(default_factory=usable_cores, ge=0, le=1024)
    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    root_path: str = ""
    trusted_proxies: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = _LOOPBACK
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    max_body_bytes: int = Field(128 * 2**20, ge=1024)
    max_memory_bytes: int = Field(2 * 2**30, ge=2**26)
    max_solve_seconds: float = Field(30.0, gt=0, le=3600)
    max_waiting_solves: int = Field(16, ge=0)
    max_unfinished_jobs: int = Field(1000, ge=1)
    job_retention_days: float = Field(30.0, ge=0, le=36_500)
    worker_timeout_seconds: float = Field(10.0, ge=1, le=3600)
    chunk_attempts: int = Field(20, ge=2)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("port", mode="before")
    @classmethod
    def _not_a_link(cls, port: Any) -> Any:
        return _DEFAULT_PORT if _LINK_VALUE.fullmatch(str(port)) else port

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, str):
            return keys
        listed = [key.strip() for key in keys.split(",") if key.strip()]
        if not listed or not keys.isascii():
            raise ValueError("give ASCII keys with commas between them, or leave it unset")
        return listed

    @field_validator("trusted_proxies", "cors_origins", mode="before")
    @classmethod
    def _split(cls, listed: Any) -> Any:
        return listed.replace(",", " ").split() if isinstance(listed, str) else listed

    @field_validator("cors_origins")
    @classmethod
    def _plain_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(_ORIGIN.fullmatch(origin.rstrip("/")) for origin in origins):
            raise ValueError("give origins such as https://planner.example, with no path, or *")
        return tuple(origin.rstrip("/").lower() for origin in origins)

    @field_validator("root_path")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        if not ROOT_PATH.fullmatch(path.rstrip("/")):
            raise ValueError("give a path such as /pgpc")
        return path.rstrip("/")

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: Any) -> Any:
        return level.lower() if isinstance(level, str) else level

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_database_url(url.get_secret_value()):
            raise ValueError("give postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH")
        return url

    def is_exposed_on(self, address: str) -> bool:
        return not self.api_keys and not ipaddress.ip_address(address).is_loopback

    def trusts(self, address: str) -> bool:
        peer = ipaddress.ip_address(address)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        return any(peer in network for network in self.trusted_proxies)

    def job_store_url(self) -> str:
        if self.database_url is None:
            return f"sqlite:///{self.data_dir.resolve() / 'jobs.sqlite'}"
        return self.database_url.get_secret_value()


def _is_database_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        return False
    if not url.startswith(f"{parts.scheme}://") or parts.path in ("", "/", "/:memory:"):
        return False
    return parts.scheme in ("sqlite", "postgres", "postgresql", "postgresql+psycopg")


def load_settings(**flags: Any) -> Settings:
    """Read the environment; a flag that was given overrides its variable."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        # Without the values, since some are secrets.
        errors = (f"{_PREFIX}{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise StartupError(" ".join(errors)) from None


def misspelt_variables() -> list[str]:
    """A warning for each variable that is nearly a setting: PGPC_API_KEY would guard nothing."""
    known = [name.upper() for name in Settings.model_fields]
    given = {
        name.upper().removeprefix(_PREFIX)
        for name, value in os.environ.items()
        if name.startswith(_PREFIX)
        and not (_LINK_NAME.fullmatch(name) or _LINK_VALUE.fullmatch(value))
    }
    return [
        f"{_PREFIX}{name} is not a setting. Did you mean {_PREFIX}{close[0]}?"
        for name in sorted(given.difference(known))
        if (close := difflib.get_close_matches(name, known, n=1))
    ]
