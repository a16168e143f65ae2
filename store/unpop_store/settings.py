"""Settings, each declared once and read from a flag or an ``UNPOP_*`` variable."""

import argparse
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeVar

from unpop.errors import quote, refusal
from unpop_store.cores import usable_cores

NO_SENTINEL = (
    "Sentinel is not supported: give one address that always leads to the primary, such as a "
    "proxy's or a managed Redis's"
)
NO_CLUSTER = (
    "Redis Cluster is not supported: give the address of one primary that has cluster-enabled off"
)

_Value = TypeVar("_Value")
_Parser = Callable[[str], Any]


def setting(default: _Value, parse: _Parser, metavar: str, help: str) -> _Value:
    """Declare a field of a :class:`Settings` class. Without a metavar it is a switch."""
    return field(default=default, metadata={"parse": parse, "metavar": metavar, "help": help})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable(name: str) -> str:
    return "UNPOP_" + name.upper()


def whole(least: int) -> _Parser:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,15}", digits := re.sub("[_,]", "", text)):
            raise ValueError(f"{quote(text)} is not a whole number")
        if int(digits) < least:
            raise ValueError(f"must be at least {least:,}")
        return int(digits)

    return parse


def seconds(least: float) -> _Parser:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= 1e9:
            raise ValueError(f"{quote(text)} is not a number of seconds, {least:g} or more")
        return value

    return parse


def one_of(*choices: str) -> _Parser:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"{quote(text)} is not one of {', '.join(choices)}")
        return text.lower()

    return parse


def switch(text: str) -> bool:
    return one_of("true", "false", "1", "0", "yes", "no")(text) in ("true", "1", "yes")


def redis_url(text: str) -> str:
    """The URL may hold a password, so a refusal never quotes it."""
    from redis.connection import parse_url

    scheme = text.partition("://")[0].lower() if "://" in text else ""
    if "sentinel" in scheme or "cluster" in scheme:
        raise ValueError(NO_SENTINEL if "sentinel" in scheme else NO_CLUSTER)
    try:
        parse_url(text)  # type: ignore[no-untyped-call]
    except ValueError:
        raise ValueError(
            "must look like redis://[:PASSWORD@]HOST:PORT/DB, rediss://... or unix:///PATH"
        ) from None
    return text


def default_slots() -> int:
    return min(usable_cores(), 4)


@dataclass(frozen=True, repr=False)
class Settings:
    """What every process is told. No ``repr``, since some values are secrets."""

    ready_file: str | None = setting(
        None, str, "FILE", "a file to touch every few seconds while healthy, for health checks"
    )
    log_level: str = setting(
        "info", one_of("debug", "info", "warning", "error"), "LEVEL", "the least level to log"
    )
    log_format: str = setting(
        "auto",
        one_of("auto", "json", "text"),
        "FORMAT",
        "json or text; auto is text on a terminal and json elsewhere",
    )

    @classmethod
    def add_arguments(cls, parser: argparse.ArgumentParser) -> None:
        parser.epilog = "Each flag is also a variable: --redis-url is UNPOP_REDIS_URL. A flag wins."
        for spec in sorted(fields(cls), key=lambda spec: spec.name in Settings.__annotations__):
            help, metavar = spec.metadata["help"], spec.metadata["metavar"]
            if not metavar:
                parser.add_argument(flag(spec.name), action="store_const", const="true", help=help)
                continue
            if spec.default is not None:
                help += f" (default: {spec.default})"
            parser.add_argument(flag(spec.name), metavar=metavar, help=help)

    @classmethod
    def load(cls, given: Mapping[str, object], environment: Mapping[str, str]) -> Self:
        """Take each setting from ``given``, else from its variable. Raises ``InputError``."""
        values = {}
        for spec in fields(cls):
            source, value = flag(spec.name), given.get(spec.name)
            if value is None:
                source, value = variable(spec.name), environment.get(variable(spec.name)) or None
            if value is not None:
                try:
                    values[spec.name] = spec.metadata["parse"](str(value))
                except ValueError as error:
                    raise refusal(source, str(error)) from None
        return cls(**values)

    def to_environment(self) -> dict[str, str]:
        """The variables that give a child process these settings."""
        return {variable(k): "" if value is None else str(value) for k, value in vars(self).items()}


@dataclass(frozen=True, repr=False)
class WorkerSettings(Settings):
    redis_url: str | None = setting(None, redis_url, "URL", "the Redis that the servers use")
    concurrency: int = setting(
        1, whole(1), "N", "jobs of any size to run at once; one more slot is kept for small jobs"
    )
    drain_seconds: float = setting(
        20, seconds(0), "SECONDS", "how long jobs may run on after SIGTERM before being handed back"
    )
