"""Messages name the command's flags. For a caller in Python, they are reworded as arguments.

So each message is written once: ``give --header-row 3`` becomes ``give header_row=3``. Whatever
:func:`unpop.errors.quote` put in a message is a user's own text, and stays as it is.
"""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from typing import Literal, NamedTuple

MAX_QUOTED = 80


class _Argument(NamedTuple):
    words: str = ""
    """The values that a message may leave unquoted, which tells them from the prose after."""
    form: Literal["value", "list", "dict", "switch"] = "value"
    name: str = ""
    """Where it is not the flag's own."""


_ARGUMENTS = {
    "answer": _Argument(form="list", name="answers"),
    "choice-column": _Argument(form="list", name="choice_columns"),
    "column": _Argument(form="dict", name="columns"),
    "format": _Argument(
        "json table choices ratings matrix preflib glasgow glasgow-sm glasgow-hr glasgow-sr srti "
        "graphmatching"
    ),
    "kind": _Argument("roommates marriage houses"),
    "latest": _Argument(form="switch"),
    "method": _Argument("fast paper"),
    "nobody": _Argument(form="list"),
    "number-rows": _Argument(form="switch"),
    "numbers": _Argument("ranks scores"),
    "right-numbers": _Argument("ranks scores"),
    "right-rows": _Argument("left right"),
    "rivals": _Argument("as-many"),
    "row": _Argument(form="dict", name="rows"),
    "split": _Argument("none newline"),
    "ties": _Argument("none"),
    "transpose": _Argument(form="switch"),
    "transpose-part": _Argument(form="list", name="transpose"),
    "unlisted": _Argument("last"),
    "where": _Argument(form="dict"),
}

_OPENING = re.compile(r"""(?<!\w)['"]|(?<![^\s(])--[a-z]""")
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\"""")
_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)*)(?![\w-])")
_VALUE = re.compile(
    r""" (?:(?P<text>(?:'[^']*'|"[^"]*")+)|(?P<number>\d+)\b(?![-=])"""
    r"|(?P<placeholder>[A-Z]+(?:[.#=]\w+)*)\b|(?P<word>[a-z]+(?:-[a-z]+)*)\b)"
)

_on_command_line = False
"""Of the whole process, since a command's work runs in more than one thread."""


@contextmanager
def on_command_line() -> Iterator[None]:
    """Leave the flags in the messages that are made meanwhile."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def flag(name: str, value: str | int) -> str:
    """A flag with a value that may be a user's text, ready to paste into a shell."""
    if isinstance(value, int):
        return f"--{name} {value}"
    if re.search(r'["$`\\!]', value):
        return f"--{name} {shlex.quote(value)}"
    return f'--{name} "{value}"'


def for_caller(message: str) -> str:
    """The message in the terms of whoever will read it."""
    if _on_command_line or "--" not in message:
        return message
    parts, done, at = [], 0, 0
    while opening := _OPENING.search(message, at):
        start = opening.start()
        flags, end = _run_of_flags(message, start)
        if flags:
            parts += [message[done:start], _as_arguments(flags)]
            done = at = end
        else:
            at = _end_of_quote(message, start)
    return "".join([*parts, message[done:]])


def _end_of_quote(message: str, start: int) -> int:
    """A long quotation is cut short, and ends in dots instead of its closing mark."""
    whole, cut = _QUOTED.match(message, start), start + MAX_QUOTED
    if message[cut - 3 : cut] == "..." and (whole is None or whole.end() > cut):
        return cut
    return whole.end() if whole else start + 1


_Value = str | int | None
"""None where a flag is only mentioned, and empty where its value is a placeholder."""


def _run_of_flags(message: str, at: int) -> tuple[list[tuple[str, _Value]], int]:
    """The flags that follow each other from ``at``, with their values, and where they end."""
    flags: list[tuple[str, _Value]] = []
    end = at
    while name := _FLAG.match(message, at):
        end, value = name.end(), None
        found = _VALUE.match(message, end)
        if found and (value := _value(name[1], found)) is not None:
            end = found.end()
        flags.append((name[1], value))
        if not message.startswith(" --", end):
            break
        at = end + 1
    return flags, end


def _value(name: str, found: re.Match[str]) -> _Value:
    argument = _ARGUMENTS.get(name, _Argument())
    if argument.form == "switch":
        return None
    if found["text"]:
        return "".join(part[1:-1] for part in re.findall(r"""'[^']*'|"[^"]*\"""", found["text"]))
    if found["number"]:
        return int(found["number"][:18])
    if found["placeholder"]:
        return found["placeholder"] if "#" in found["placeholder"] else ""
    return found["word"] if found["word"] in argument.words.split() else None


def _as_arguments(flags: list[tuple[str, _Value]]) -> str:
    return ", ".join(
        _as_argument(name, [value for _, value in run if value is not None])
        for name, run in groupby(flags, itemgetter(0))
    )


def _as_argument(flag_name: str, values: list[str | int]) -> str:
    argument = _ARGUMENTS.get(flag_name, _Argument())
    name = argument.name or flag_name.replace("-", "_")
    if argument.form == "switch":
        return f"{name}=True"
    if not values or values == [""]:
        return f"{name}=..."
    if argument.form == "dict":
        return f"{name}={dict(str(value).rpartition('=')[::2] for value in values)!r}"
    return f"{name}={values if argument.form == 'list' else values[-1]!r}"
