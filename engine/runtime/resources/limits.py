"""The limits that apply in Python, the commands and the service, read from `ULAMQUEST_*` variables."""

import math
import os
from functools import cache, lru_cache
from typing import Any, Self

import psutil
from pydantic import ByteSize, Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from ulamquest.engine.core.errors import InvalidRequest, LimitExceeded
from ulamquest.engine.runtime.resources import cgroups

PREFIX = "ULAMQUEST_"


def variable(setting: str) -> str:
    return PREFIX + setting.upper()


def cores() -> int:
    """The number of cores that the process may run on, or that its quota of CPU time can keep busy if fewer."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([allowed, *_cpu_quotas()]))


_cpu_quotas = cache(cgroups.cpu_quotas)


@cache
def machine_memory() -> int:
    """Bytes of memory: the machine's, or the share of it that a container or a batch job has."""
    return int(min([psutil.virtual_memory().total, *cgroups.memory_limits()]))


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    max_k: int = Field(1_000, ge=1)
    max_length: int = Field(10_000, ge=0, lt=2**31)
    max_pairs: int = Field(100_000, ge=1)
    max_steps: int = Field(1_000_000, ge=1)
    max_effort: int = Field(10**10, ge=1, lt=2**63)
    max_virtual_m: int = Field(1_000_000, ge=2, le=2**31 - 1)
    max_upload: ByteSize = Field(ByteSize(1_000_000_000), ge=1)
    memory_share: float = Field(0.8, gt=0, le=1)
    checkpoint_seconds: float = Field(60, ge=0)
    scheduler: str | None = None
    threads: int = Field(default_factory=cores, ge=1)

    @classmethod
    def read(cls, **given: Any) -> Self:
        """Read the environment's settings. Those in `given` override them, unless they are None."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            problems = (f"{variable(str(each['loc'][0]))}: {each['msg']}" for each in error.errors())
            raise InvalidRequest("Correct the setting " + "; ".join(problems) + ".") from None

    def enforce(self, setting: str, value: int, what: str, advice: str = "Ask for less") -> None:
        limit = getattr(self, setting)
        if value > limit:
            amount = f"{value:,}" if value < 10**18 else f"about 1e{math.log10(value):.0f}"
            raise LimitExceeded(
                f"{what} is {amount}, over the limit of {limit:,}. {advice}, or raise {variable(setting)}.",
                limit=limit,
                setting=variable(setting),
            )


_VARIABLES = tuple(variable(name) for name in Limits.model_fields)


def environment_limits() -> Limits:
    """The limits that the environment sets now. They are cached, as parsing takes a good part of a quest's time."""
    return _parse_limits(tuple(map(os.environ.get, _VARIABLES)))


@lru_cache(maxsize=1)
def _parse_limits(_values: tuple[str | None, ...]) -> Limits:
    return Limits.read()
