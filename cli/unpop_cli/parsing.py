"""The argument parser: short errors that suggest what was meant, and help with an example."""

import argparse
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from unpop.report.text import safe
from unpop_cli import status


class Parser(argparse.ArgumentParser):
    def __init__(self, *, example: str = "", **options: Any) -> None:
        # Abbreviated flags would stop working whenever a later release added a similar one.
        super().__init__(allow_abbrev=False, **options)
        self._example = example

    def format_help(self) -> str:
        """The example stands under the description, before the long list of flags."""
        usage, description, rest = super().format_help().split("\n\n", 2)
        if self.prog != "unpop":
            needed = (a for a in self._actions if a.required)
            words = (
                " ".join([*a.option_strings, str(a.metavar or a.dest.upper())]) for a in needed
            )
            usage = f"usage: {' '.join([self.prog, *words])} [flags]"
        example = "".join(f"\n  {line}" for line in self._example.splitlines())
        return "\n\n".join([usage, description, f"example:{example}", rest])

    def error(self, message: str) -> NoReturn:
        self.exit(status.BAD_INPUT, f"{self.prog}: {safe(message)}\nSee `{self.prog} --help`.\n")

    @property
    def flags(self) -> Collection[str]:
        return self._option_string_actions

    def check_flags(self, arguments: Sequence[str], takers: Callable[[str], list[str]]) -> None:
        """Refuse a mistyped flag before its value can be taken for something else.

        ``takers`` gives the commands that do have a flag.
        """
        for argument in arguments:
            if argument in ("--", "-h", "--help"):
                return
            flag = argument.partition("=")[0]
            if (
                re.fullmatch("--.*|-[a-z].+", flag)
                and " " not in argument
                and flag not in self.flags
            ):
                hint = _suggestion(flag, self.flags)
                if commands := takers(flag):
                    hint = f" (it is a flag of {', '.join(commands)}){hint}"
                self.error(f"unrecognized arguments: {flag}{hint}")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        try:
            super()._check_value(action, value)
        except argparse.ArgumentError as error:
            if hint := _suggestion(str(value), map(str, action.choices or ())):
                raise argparse.ArgumentError(action, f"invalid choice: {value!r}{hint}") from None
            raise error


def _suggestion(typed: str, known: Iterable[str]) -> str:
    by_word = {each.lstrip("-"): each for each in known}
    word = typed.lstrip("-").lower()
    close = [each for each in by_word if word and each.startswith(word)]
    close = close or get_close_matches(word, by_word, 1, 0.7)
    return f" (did you mean {by_word[min(close, key=len)]}?)" if close else ""
