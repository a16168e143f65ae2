"""The server's settings, limits included."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from unpop.errors import quote
from unpop_store.settings import Settings, redis_url, seconds, setting, switch, whole

_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        found = re.fullmatch(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):([0-9]{1,5})", text)
        if not found or int(found[2]) > 65535:
            raise ValueError(f"{quote(text)} is not HOST:PORT, such as 127.0.0.1:50051")
        return cls(found[1].strip("[]"), int(found[2]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _size(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        found = re.fullmatch(r"([0-9]{1,15}) ?(?:([kmg])(?:i?b)?)?", text.lower())
        if not found or not 0 < (size := int(found[1]) * _UNITS[found[2] or ""]) <= most:
            raise ValueError(f"{quote(text)} is not a size, such as 512MiB, of 1 to {most:,} bytes")
        return size

    return parse


@dataclass(frozen=True, repr=False)
class ServerSettings(Settings):
    listen: Address = setting(  # noqa: RUF009
        Address("127.0.0.1", 50051), Address.parse, "HOST:PORT", "where to serve; port 0 picks one"
    )
    redis_url: str | None = setting(
        None, redis_url, "URL", "a shared Redis; without it the server starts its own"
    )
    data_dir: str | None = setting(
        None, str, "DIR", "where its own Redis keeps jobs; without it they end with the server"
    )
    redis_program: str | None = setting(
        None, str, "PROGRAM", "the valkey-server or redis-server, 7 or later, to start as its own"
    )
    workers: int | None = setting(
        None,
        whole(0),
        "N",
        "jobs to run at once on this machine (default: one a core, up to 4; 0 with --redis-url)",
    )

    token_file: str | None = setting(
        None, str, "FILE", "bearer tokens, a TOKEN or CALLER:TOKEN a line; see also UNPOP_TOKENS"
    )
    tls_cert: str | None = setting(None, str, "FILE", "the server's certificate chain, in PEM")
    tls_key: str | None = setting(None, str, "FILE", "its private key, in PEM")
    tls_client_ca: str | None = setting(
        None, str, "FILE", "require client certificates signed by this authority (mutual TLS)"
    )
    allow_unauthenticated: bool = setting(
        False, switch, "", "listen beyond loopback with neither tokens nor mutual TLS"
    )

    max_message_bytes: int = setting(512 << 20, _size(2**31 - 1), "SIZE", "the largest request")
    max_certificate_bytes: int | None = setting(
        None,
        _size(2**31 - 1),
        "SIZE",
        "what a certificate to verify may add to that (default: 16 times as much, to 2GiB in all)",
    )
    max_upload_bytes: int = setting(
        384 << 20, _size(2**50), "SIZE", "the most bytes of requests held at once; others wait"
    )
    max_people: int = setting(5_000_000, whole(1), "N", "the most names in an instance")
    max_entries: int = setting(100_000_000, whole(1), "N", "the most list entries in an instance")
    max_name_bytes: int = setting(
        1024, _size(64 << 10), "SIZE", "the longest name, in bytes of UTF-8"
    )
    max_queued_jobs: int = setting(100_000, whole(1), "N", "the most unfinished jobs")
    max_queued_bytes: int = setting(
        4 << 30, _size(2**50), "SIZE", "the most bytes of unfinished jobs' requests"
    )
    max_kept_bytes: int = setting(
        4 << 30, _size(2**50), "SIZE", "the bytes of finished jobs at which new ones are refused"
    )
    max_watchers: int = setting(10_000, whole(1), "N", "the most open watches on this server")
    max_queued_jobs_per_caller: int | None = setting(
        None, whole(1), "N", "one caller's most of --max-queued-jobs"
    )
    max_queued_bytes_per_caller: int | None = setting(
        None, _size(2**50), "SIZE", "one caller's most of --max-queued-bytes"
    )
    max_kept_bytes_per_caller: int | None = setting(
        None, _size(2**50), "SIZE", "one caller's most of --max-kept-bytes"
    )
    max_watchers_per_caller: int | None = setting(
        None, whole(1), "N", "one caller's most of --max-watchers"
    )
    max_job_seconds: float = setting(
        86_400, seconds(0.001), "SECONDS", "the time limit of a job that sets no shorter one"
    )

    retention_seconds: float = setting(
        86_400, seconds(1), "SECONDS", "how long a finished job is kept"
    )
    lease_seconds: float = setting(
        10, seconds(1), "SECONDS", "how long a worker may be silent before its job goes to another"
    )
    max_attempts: int = setting(5, whole(1), "N", "how many lost workers fail a job")
    drain_seconds: float = setting(
        20, seconds(0), "SECONDS", "how long calls and jobs may run on after SIGTERM"
    )
    metrics_listen: Address | None = setting(  # noqa: RUF009
        None, Address.parse, "HOST:PORT", "where to serve Prometheus metrics"
    )

    @property
    def room(self) -> dict[str, int]:
        """The limits that the store applies, by name."""
        measures = ("max_queued_jobs", "max_queued_bytes", "max_kept_bytes")
        names = (*measures, *(f"{measure}_per_caller" for measure in measures))
        return {name: limit for name in names if (limit := getattr(self, name))}

    @property
    def redis_bytes(self) -> int:
        """What Redis needs to hold all of :attr:`room`. Its allocator rounds sizes up."""
        payload = self.max_queued_bytes + self.max_kept_bytes
        return payload * 5 // 4 + self.max_queued_jobs * (2 << 10) + (64 << 20)
