"""Waiting out an outage of Redis, rather than throw a message or finished work away."""

import time
from collections.abc import Callable
from typing import TypeVar

import redis

from unpop_store.troubles import cause_of, is_outage

_Value = TypeVar("_Value")

RETRY_DELAY = 0.25


def patiently(call: Callable[[], _Value], on_trouble: Callable[[str], None]) -> _Value:
    """Repeat a call until Redis takes it, or ``on_trouble``, which hears each cause, raises."""
    while True:
        try:
            return call()
        except redis.RedisError as error:
            if not is_outage(error):
                raise
            on_trouble(cause_of(error))
        time.sleep(RETRY_DELAY)
