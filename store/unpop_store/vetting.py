"""The start-up checks: refuse a Redis that can never work, and warn of one that could lose jobs."""

from collections.abc import Mapping
from typing import Any

import redis
from redis.exceptions import NoPermissionError

from unpop.errors import UnpopError
from unpop_store.logs import log
from unpop_store.settings import NO_CLUSTER, NO_SENTINEL
from unpop_store.troubles import cause_of, is_outage


def vet(facts: Mapping[str, Any]) -> None:
    """Judge Redis by its answer to INFO. Raises ``UnpopError``."""
    mode = facts.get("redis_mode") or facts.get("server_mode")
    if mode in ("cluster", "sentinel"):
        raise UnpopError(NO_CLUSTER if mode == "cluster" else NO_SENTINEL)
    if int(str(facts.get("redis_version", 7)).partition(".")[0]) < 7:
        raise UnpopError(f"Redis 7 or later is needed, and this is {facts['redis_version']}")
    if facts.get("aof_enabled") == 0:
        log.warning("Redis has appendonly off: its crash would lose accepted jobs")
    if facts.get("maxmemory_policy", "noeviction") != "noeviction":
        log.warning("Redis may evict accepted jobs: set maxmemory-policy to noeviction")


def vet_failure(error: redis.RedisError) -> bool:
    """Judge it by INFO's error instead. Returns whether that settles it, or it may yet answer."""
    if isinstance(error, NoPermissionError) or "unknown command" in str(error):
        skipped = "skipped the start-up checks of Redis's version and settings, as it denies INFO"
        log.warning(skipped, extra={"cause": cause_of(error)})
        return True
    if isinstance(error, redis.AuthenticationError) or not is_outage(error):
        raise UnpopError(cause_of(error)) from None
    return False
