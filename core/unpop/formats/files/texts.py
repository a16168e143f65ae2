"""The distinct texts of a table. A cell is a code for one, so each text is looked at only once."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from functools import cached_property
from itertools import compress

import numpy as np

from unpop.formats.codes import used_in
from unpop.model.arrays import Flags, Indexes, Integers
from unpop.model.interning import Lexicon
from unpop.model.names import tidy

BLANK = 0
"""The code of the empty text."""

_FLOAT_ID = re.compile(r"\d{1,18}[.,]0{1,2}|\d([.,]\d{1,20})?[eE]\+[01]?\d", re.ASCII)


class Texts:
    """Distinct strings by code: those that were written, then what they become when tidied."""

    def __init__(self, written: list[str]) -> None:
        """``written`` starts with the empty string, and repeats none."""
        self.strings = strings = written
        self.tidied: Indexes | None = None
        """For a cell's code as written, its code once tidied. None if every cell is tidy."""
        self.ids: Indexes | None = None
        """Likewise from a tidied cell to :func:`as_id` of it."""
        count, (untidy, figures) = len(strings), _suspects(written)
        self.tidied = self._recoded(untidy, _tidied)
        self.ids = self._recoded([*figures, *range(count, len(strings))], as_id)

    def _recoded(self, codes: list[int], change: Callable[[str], str]) -> Indexes | None:
        strings = self.strings
        changed = {code: new for code in codes if (new := change(strings[code])) != strings[code]}
        if not changed:
            return None
        recoded = np.arange(len(strings), dtype=np.int32)
        for code, text in changed.items():
            recoded[code] = new_code = self._codes.setdefault(text, len(strings))
            if new_code == len(strings):
                strings.append(text)
        return recoded

    @cached_property
    def _codes(self) -> dict[str, int]:
        return dict(zip(self.strings, range(len(self.strings)), strict=True))

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(self.strings, np.arange(len(self.strings)))

    def codes_of(self, texts: Iterable[str]) -> list[int]:
        """With -1 for a text that no cell has."""
        codes: list[int] = self._lexicon.numbers_of(list(texts)).tolist()
        return codes

    def as_ids(self, codes: Indexes) -> Indexes:
        return codes if self.ids is None else self.ids[codes]

    def spelt(self, codes: Integers) -> list[str]:
        return list(map(self.strings.__getitem__, codes.tolist()))

    def distinct(self, codes: Indexes, but: Collection[str] = ()) -> list[str]:
        """In the order of their codes, which is how they lie in memory."""
        is_used = np.zeros(len(self.strings), np.bool_)
        is_used[codes] = True
        if but:
            is_used[[code for code in self.codes_of(but) if code >= 0]] = False
        return list(compress(self.strings, is_used.tobytes()))

    def satisfy(self, codes: Indexes, test: Callable[[str], object]) -> Flags:
        """Whether each code's text passes a test, which sees each text once."""
        used, passes = used_in(codes, len(self.strings)), np.zeros(len(self.strings), np.bool_)
        passes[used] = np.fromiter(map(test, self.spelt(used)), np.bool_, len(used))
        return passes[codes]


def coded(texts: Iterable[str]) -> tuple[list[str], Indexes]:
    """The distinct texts, the empty one first, and the code of each that was given."""
    given = list(texts)
    codes = {text: code for code, text in enumerate({"": None} | dict.fromkeys(given))}
    return list(codes), np.fromiter(map(codes.__getitem__, given), np.int32, len(given))


def as_id(cell: str) -> str:
    """A cell as a name: an id that was saved as ``1.0`` or ``1e+00`` is ``1``."""
    if cell.isalnum() or not cell[:1].isdigit() or not _FLOAT_ID.fullmatch(cell):
        return cell
    value = Decimal(cell.replace(",", "."))
    return str(int(value)) if value == int(value) else cell


def _suspects(texts: list[str]) -> tuple[list[int], list[int]]:
    """The codes of at least those that :func:`_tidied`, and those that :func:`as_id`, changes."""
    data = np.frombuffer("\0".join([*texts, ""]).encode(errors="surrogatepass"), np.uint8)
    is_end = data == 0
    ends = np.flatnonzero(is_end)
    if len(ends) != len(texts):  # One holds a zero.
        return list(range(len(texts))), list(range(len(texts)))

    def holding(is_marked: Flags) -> Integers:
        return used_in(np.searchsorted(ends, np.flatnonzero(is_marked)), len(texts))

    firsts, is_gap = data[np.append(0, ends[:-1] + 1)], data <= ord(" ")
    is_odd = (data.view(np.int8) < ord(" ")) & ~is_end  # A control character, or not ASCII.
    is_odd[1:] |= is_gap[1:] & is_gap[:-1]
    is_figure = (firsts >= ord("0")) & (firsts <= ord("9"))
    if not is_figure.any():
        return holding(is_odd).tolist(), []
    marked = holding((data == ord(".")) | (data == ord(",")) | (data == ord("+")))
    return holding(is_odd).tolist(), marked[is_figure[marked]].tolist()


def _tidied(cell: str) -> str:
    cell = tidy(cell.strip().strip("\0\u200b\ufeff"))
    is_figure = cell.replace("\uff0e", "").isdecimal()
    return unicodedata.normalize("NFKC", cell) if is_figure else cell
