"""Compare the public Python names and the command's flags with a committed list, or add to it.

The list has a line per name, parameter, flag and choice, so an addition only adds lines. A line
that goes away is something that a caller may have relied on, so it fails even a ``--write``.
"""

import argparse
import dataclasses
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from unpop_cli.main import build_parser

PACKAGES = ("unpop", "unpop_client", "unpop_server")
PARTLY_PUBLIC = {"Instance": ("kind", "names", "warnings"), "Matching": ()}
"""Classes of which only these attributes, and the ``from_`` and ``to_`` methods, are public."""
NOT_CONSTRUCTED = {*PARTLY_PUBLIC, "Market", "Explanation", "Standing", "Job", "AsyncJob"}
PROTOCOLS = {"__enter__", "__aenter__", "__iter__", "__len__", "__getitem__"}


def parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    """A line per parameter, with its position if it has one, and one for those required."""
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for at, parameter in enumerate(listed, 1):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"#{at}"
        yield f"{name}({place} {parameter.replace(annotation=parameter.empty)})"
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [p.name for p in listed if p.default is p.empty and p.kind not in variadic]
    asynchronous = inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)
    yield f"{name}() {'is async and ' * asynchronous}requires {', '.join(required) or 'nothing'}"


def members(name: str, kind: type) -> Iterator[str]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    if issubclass(kind, Exception):
        yield from (f"{name} is caught as {base.__name__}" for base in kind.__mro__[1:-2])
    if kind.__name__ not in NOT_CONSTRUCTED and any("__init__" in vars(base) for base in ours):
        yield from parameters(name, kind)
    attributes = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(kind):
        attributes |= {field.name for field in dataclasses.fields(kind)}
    for key in attributes:
        public = PARTLY_PUBLIC.get(kind.__name__, attributes)
        if key in PROTOCOLS:
            yield f"{name}.{key}"
        elif key[0] != "_" and (key in public or key.startswith(("from_", "to_"))):
            value = getattr(kind, key, None)
            if inspect.isroutine(value) and not isinstance(value, cached_property):
                yield from parameters(f"{name}.{key}", value)
            else:
                yield f"{name}.{key}"


def python_names() -> Iterator[str]:
    for package in map(import_module, PACKAGES):
        for key in package.__all__:
            name, value = f"{package.__name__}.{key}", getattr(package, key)
            yield name
            yield from members(name, value) if isinstance(value, type) else parameters(name, value)


def flags(command: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    yield command
    positions = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, subparser in action.choices.items():
                yield from flags(f"{command} {word}", subparser)
        elif not isinstance(action, argparse._HelpAction):
            positions += not action.option_strings
            for flag in action.option_strings or [f"#{positions} {action.dest}"]:
                yield f"{command} {flag}" + " VALUE" * bool(
                    action.option_strings and action.nargs != 0
                )
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())
    required = [(a.option_strings or [a.dest])[-1] for a in parser._actions if a.required]
    yield f"{command} requires {', '.join(required) or 'nothing'}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("list", type=Path)
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--check", action="store_true")
    mode.add_argument("--write", action="store_true")
    args = parser.parse_args()

    for variable in [name for name in os.environ if name.startswith("UNPOP_")]:
        del os.environ[variable]  # It would stand in for a required flag.
    surface = {*python_names(), *flags("$ unpop", build_parser())}
    committed = set(args.list.read_text().splitlines() if args.list.exists() else [])
    if gone := sorted(committed - surface):
        print(
            f"These lines of {args.list} no longer hold, which breaks callers:", *gone, sep="\n  "
        )
        return 1
    if args.write:
        args.list.write_text("".join(f"{line}\n" for line in sorted(surface)))
    elif new := sorted(surface - committed):
        print("These are new. To promise them for ever, run make baseline:", *new, sep="\n  ")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
