"""Turning the places that the library's errors name into paths in a request."""

import re
from collections.abc import Mapping

from unpop.errors import InputError, Violation

REMEDIES = {
    "give the other side's as 'left_capacities'": "state everyone's side",
    "Give the two sides' lists apart, as 'left' and 'right'": "State everyone's side",
}
"""Advice that names a document's keys, and what to do in a message instead."""


class inside:
    """Put ``parent.`` before each violation's field, after the first rename that matches it all.

    ``renames`` maps regular expressions to their replacements, and ``endings`` does so for the
    last words of a description.
    """

    def __init__(
        self,
        parent: str,
        renames: Mapping[str, str] | None = None,
        endings: Mapping[str, str] | None = None,
    ) -> None:
        self._parent, self._renames, self._endings = parent, renames or {}, endings or {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, InputError):
            moved = [
                Violation(self._path(each.field), self._words(each.description))
                for each in error.violations
            ]
            placed = type(error)(moved, error.omitted)
            if error.metadata:
                placed.metadata = error.metadata
            raise placed from None

    def _path(self, field: str) -> str:
        for pattern, template in self._renames.items():
            if match := re.fullmatch(pattern, field):
                field = match.expand(template)
                break
        return ".".join(filter(None, [self._parent, field]))

    def _words(self, text: str) -> str:
        for ending, replacement in self._endings.items():
            if text.endswith(ending):
                return text.removesuffix(ending) + replacement
        return text
