"""What an error of Redis means: whether it may pass, and what a log may say of it."""

import os
import re
import socket
import ssl

import redis

from unpop_store.settings import NO_CLUSTER

_UNFIT_SERVER = {
    "READONLY": "Redis is a replica, and the address must lead to the primary",
    "MASTERDOWN": "Redis is a replica that has lost its primary",
    "UNBLOCKED": "Redis became a replica",
    "MISCONF": "Redis cannot write to its disk",
    "NOREPLICAS": "Redis has fewer replicas than min-replicas-to-write",
    "LOADING": "Redis is loading its data",
    "BUSY": "Redis is running a slow script",
    "TRYAGAIN": "Redis asks to be tried later",
}
"""Redis gives these before it runs any of a command or script."""
_MEANINGS = _UNFIT_SERVER | {
    "WRONGPASS": "Redis refused the user or the password in --redis-url",
    "NOAUTH": "Redis wants a password in --redis-url",
    "NOPERM": "Redis's ACL denies a command, key or channel",
    "DENIED": "Redis is in protected mode",
    "OOM": "Redis is at its maxmemory",
    **dict.fromkeys(("CLUSTERDOWN", "MOVED", "ASK", "CROSSSLOT"), NO_CLUSTER),
}
_PLAIN_ERRORS = {
    "max number of clients": "Redis is at its maxclients",
    "DB index is out of range": "Redis has no such database as --redis-url names",
    "cluster mode|non local key": NO_CLUSTER,
    "without any password configured": "Redis has no password, and --redis-url gives one",
    "unknown command": "Redis lacks a command that is needed",
}
"""Those that share the code ERR, by a pattern in their text."""
_DENIED_IN_SCRIPT = re.compile("ACL failure in script|The user executing the script can't")
_DENIED_COMMAND = re.compile(r"to run the '([a-z|]{1,40})' command|may not run ([A-Z]{1,40}) ")


def code_of(error: BaseException) -> str | None:
    """Redis's own error code, if the error is a reply."""
    if not isinstance(error, redis.RedisError):
        return None
    if _DENIED_IN_SCRIPT.search(str(error)):
        return "NOPERM"
    first_word = re.match(r"[A-Z]{3,20}\b", str(error))
    return error.status_code or (first_word[0] if first_word else None)


def calls_for_another_server(error: BaseException) -> bool:
    """Whether to drop the connection: by now the address may lead to a server that can work."""
    return code_of(error) in _UNFIT_SERVER


def is_outage(error: BaseException) -> bool:
    """Whether the same call may succeed once Redis or its operator has set things right."""
    return (
        isinstance(error, redis.ConnectionError | redis.TimeoutError)
        or calls_for_another_server(error)
        or code_of(error) in ("NOPERM", "DENIED")
    )


def cause_of(error: BaseException) -> str:
    """Words for a log. None is the error's own, which may quote a password, a key or a value."""
    if code := code_of(error):
        if code == "NOPERM" and (command := _DENIED_COMMAND.search(str(error))):
            return f"NOPERM: Redis's ACL denies {(command[1] or command[2]).upper()}"
        plain = (text for pattern, text in _PLAIN_ERRORS.items() if re.search(pattern, str(error)))
        return f"{code}: {_MEANINGS.get(code) or next(plain, 'Redis refused a command')}"
    beneath: BaseException | None = error
    while beneath is not None:
        if cause := _network_cause(beneath):
            return cause
        beneath = beneath.__cause__ or beneath.__context__
    if isinstance(error, redis.ConnectionError):
        return "Redis closed the connection"
    return f"Redis failed with {type(error).__name__}"


def _network_cause(error: BaseException) -> str | None:
    match error:
        case ssl.SSLCertVerificationError():
            return f"TLS: Redis's certificate is not trusted: {error.verify_message}"
        case ssl.SSLError():
            return f"TLS: the connection to Redis failed: {error.reason or type(error).__name__}"
        case socket.gaierror():
            return "Redis's host is unknown"
        case TimeoutError() | redis.TimeoutError():
            return "Redis timed out"
        case OSError(errno=int(number)):
            return f"cannot reach Redis: {os.strerror(number).lower()}"
    return None
