"""The service's settings, from `ULAMQUEST_*` environment variables. docs/deployment.md describes each."""

import ipaddress
import re
from functools import cached_property
from pathlib import Path
from typing import Literal

from pydantic import ByteSize, Field, SecretStr, field_validator

from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits, cores

# Who may write: those with the key; anyone; anyone, but without replacing or deleting; nobody.
Writing = Literal["key", "open", "add", "off"]

LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
# Under one of these, a path that still has the prefix couldn't be told from one that a proxy has stripped.
_TAKEN = ("networks", "jobs", "maps", "metrics", "healthz", "docs", "openapi.json", "static", "explorer")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(Limits):
    data_dir: Path | None = None
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    published_host: str | None = None
    root_path: str = ""
    starters: bool = True
    worker: bool = True

    api_key: SecretStr | None = None
    writes: Literal["auto", "open", "off"] = "auto"
    private: bool = False
    allowed_hosts: str = ""

    max_cells: int = Field(100_000, ge=0)
    max_body: ByteSize = Field(ByteSize(16_000_000), ge=1)
    request_seconds: float = Field(60, gt=0)
    request_memory: ByteSize = Field(ByteSize(2_000_000_000), ge=1)
    concurrency: int = Field(default_factory=cores, ge=1)
    queue_size: int = Field(64, ge=0)
    max_spool: ByteSize = Field(ByteSize(10_000_000_000), ge=1)
    max_connections: int = Field(2_000, ge=1)
    idle_seconds: float = Field(60, gt=0)
    max_jobs: int = Field(100, ge=1)
    job_attempts: int = Field(3, ge=1)
    shutdown_seconds: int = Field(10, ge=0)

    @field_validator("root_path")
    @classmethod
    def _as_prefix(cls, given: str) -> str:
        parts = [part for part in given.split("/") if part]
        if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
            raise ValueError("give only the path, such as /ulam, in letters, digits and . _ ~ -")
        if parts and parts[0] in _TAKEN:
            raise ValueError(f"/{parts[0]} is one of the service's own routes, so choose another")
        return "".join(f"/{part}" for part in parts)

    def request_budget(self) -> Budget:
        return Budget(self, seconds=self.request_seconds, memory=self.request_memory)

    @cached_property
    def writing(self) -> Writing:
        if self.writes == "off":
            return "off"
        if self.api_key:
            return "key"
        # In a container, what counts is where the port is published, and nothing opens it beyond loopback.
        if self.published_host and not is_loopback(self.published_host):
            return "off"
        if self.writes == "open":
            return "open"
        is_public = bool(self.root_path or self._named_hosts) or not is_loopback(self.published_host or self.host)
        return "off" if is_public else "add"

    @property
    def _named_hosts(self) -> set[str]:
        return {name.strip().strip("[]").lower() for name in self.allowed_hosts.split(",")} - {""}

    @cached_property
    def host_names(self) -> frozenset[str] | None:
        """The names by which the service may be addressed; None for any."""
        named = self._named_hosts
        writes_without_key = self.writing in ("open", "add")
        if "*" in named or not (named or writes_without_key):
            return None
        own = {self.host} if is_loopback(self.host) else set()
        return LOOPBACK_NAMES | named | own
