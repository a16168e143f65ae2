"""Turning the places that the library's errors name into paths in a request."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from unpop.errors import InputError, Violation

REMEDIES = {
    "give the other side's as 'left_capacities'": "state everyone's side",
    "Give the two sides' lists apart, as 'left' and 'right'": "State everyone's side",
}
"""Advice that names a document's keys, and what to do in a message instead."""


@contextmanager
def inside(
    parent: str, renames: Mapping[str, str] | None = None, endings: Mapping[str, str] | None = None
) -> Iterator[None]:
    """Put ``parent.`` before each violation's field, after the first rename that matches it all.

    ``renames`` maps regular expressions to their replacements, and ``endings`` does so for the
    last words of a description.
    """

    def path(field: str) -> str:
        for pattern, template in (renames or {}).items():
            if match := re.fullmatch(pattern, field):
                field = match.expand(template)
                break
        return ".".join(filter(None, [parent, field]))

    def words(text: str) -> str:
        for ending, replacement in (endings or {}).items():
            if text.endswith(ending):
                return text.removesuffix(ending) + replacement
        return text

    try:
        yield
    except InputError as error:
        moved = [Violation(path(each.field), words(each.description)) for each in error.violations]
        raise type(error)(moved, error.omitted) from None
