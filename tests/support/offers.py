"""Converting files as a user would: by pasting the flags that each refusal offers."""

import json
import re
import shlex
from contextlib import chdir, redirect_stderr
from functools import cache
from io import StringIO

import unpop
from unpop.flags import on_command_line
from unpop_cli.inputs import read_market
from unpop_cli.main import build_parser

_WORDS = "ranks|scores|choices|ratings|matrix|houses|roommates|marriage|left|right|none"
_FLAG = rf"""--[a-z-]+(?: (?:"[^"]*"|(?:'[^']*'|"'")+|\d+\b|(?:{_WORDS})\b))?"""
_RUN = re.compile(rf"{_FLAG}(?: {_FLAG})*")


@cache
def _parser():
    return build_parser(["convert"])


def converted(folder, arguments):
    """The market that `unpop convert` reads."""
    with chdir(folder), on_command_line(), redirect_stderr(StringIO()):
        return read_market(_parser().parse_args(["convert", *arguments]))


def offered(message):
    """Each run of flags in a refusal that is ready to paste."""
    runs = [shlex.split(run) for run in dict.fromkeys(_RUN.findall(message))]
    switches = ("--transpose", "--latest", "--number-rows")
    return [run for run in runs if run[1:] or run[0] in switches]


def readings(folder, arguments, depth=4):
    """Each document that the arguments lead to, with the flags that were pasted on the way."""
    try:
        yield plain(converted(folder, arguments).to_dict()), []
    except unpop.InputError as error:
        for flags in offered(str(error)) if depth else ():
            for document, more in readings(folder, [*arguments, *flags], depth - 1):
                yield document, [*flags, *more]


def plain(document):
    """A document without what makes no difference: defaults, and the order of pairs and of ties."""
    found = json.loads(json.dumps(document))
    found.pop("version", None)
    for key in found.keys() & {"preferences", "left", "right"}:
        for name, tiers in found[key].items():
            found[key][name] = [set(map(str, t if isinstance(t, list) else [t])) for t in tiers]
    for key, usual in (("capacities", 1), ("minimums", 0)):
        found[key] = {name: n for name, n in found.get(key, {}).items() if n != usual}
    for group in found.get("groups", {}).values():
        group["members"].sort()
    order = sorted if found["kind"] == "roommates" else list
    found["matching"] = sorted(order(map(str, pair)) for pair in found.get("matching", []))
    return found
