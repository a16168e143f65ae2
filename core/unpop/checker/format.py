"""The certificate's name and version, and reading its JSON without trusting it."""

from collections.abc import Mapping
from typing import Any

from unpop.errors import CertificateError, quote
from unpop.model.instance import Instance
from unpop.model.names import Directory

FORMAT = "unpop-certificate"
MAX_DUAL = 2**61
"""Three of these can be added in 64 bits."""


def version_for(instance: Instance) -> int:
    """Version 2 is for markets with rules, and version 1 for the rest."""
    return 2 if instance.rule_keys else 1


def require(condition: object, where: str, otherwise: str) -> None:
    if not condition:
        raise CertificateError(f"{where}: {otherwise}")


def table(value: object, where: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise CertificateError(f"{where}: must be an object, not {quote(value)}")
    return value


def fields(value: object, where: str, *keys: str) -> list[Any]:
    """The values of an object that has exactly these keys."""
    given = table(value, where)
    for key in keys:
        require(key in given, where, f"{key!r} is missing")
    for key in given:
        require(key in keys, where, f"{quote(key)} does not belong here")
    return [given[key] for key in keys]


def rows(value: object, where: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        wanted = "a list" if length is None else f"a list of {length}"
        raise CertificateError(f"{where}: must be {wanted}, not {quote(value)}")
    return value


def integer(value: object, where: str, least: int = -MAX_DUAL, most: int = MAX_DUAL) -> int:
    if type(value) is not int or not least <= value <= most:
        raise CertificateError(f"{where}: {quote(value)} is not an integer from {least} to {most}")
    return value


def person(name: object, where: str, directory: Directory) -> int:
    if not isinstance(name, str) or name not in directory.exact:
        raise CertificateError(f"{where}: {quote(name)} is not in the instance")
    return directory.exact[name]
