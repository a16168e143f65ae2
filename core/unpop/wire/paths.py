"""Turning the places that the library's errors name into paths in a request."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from unpop.errors import InputError, Violation


@contextmanager
def inside(parent: str, renames: Mapping[str, str] | None = None) -> Iterator[None]:
    """Put ``parent.`` before each violation's field, after the first rename that matches it all.

    ``renames`` maps regular expressions to their replacements.
    """

    def path(field: str) -> str:
        for pattern, template in (renames or {}).items():
            if match := re.fullmatch(pattern, field):
                field = match.expand(template)
                break
        return ".".join(filter(None, [parent, field]))

    try:
        yield
    except InputError as error:
        moved = [Violation(path(each.field), each.description) for each in error.violations]
        raise type(error)(moved, error.omitted) from None
