"""What the caller says about the files, and what the readers say back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from unpop.errors import quote, refusal
from unpop.flags import for_caller
from unpop.model.columns import KINDS
from unpop.model.names import close_spelling, counted, examples

Numbers: TypeAlias = Literal["ranks", "scores"]

LAYOUTS = ("choices", "ratings", "matrix")
PREFLIB_TYPES = ("soc", "soi", "toc", "toi", "cat")
GLASGOW_DIALECTS = ("glasgow", "glasgow-sm", "glasgow-hr", "glasgow-sr")
PARTS: tuple[str, ...] = (
    "left",
    "right",
    "matching",
    "weights",
    "capacities",
    "forced",
    "forbidden",
    "minimums",
)
PARTS += ("left_capacities", "left_minimums", "groups")
FORMATS = ("json", "table", *LAYOUTS, "preflib", *GLASGOW_DIALECTS, "srti", "graphmatching")
SHARED_CAPACITY = "a capacity shared by a supervisor's projects belongs in --groups FILE"
_FORMAT_SYNONYMS = {
    **dict.fromkeys(("csv", "tsv", "xlsx", "xls", "ods"), "table"),
    **dict.fromkeys(PREFLIB_TYPES, "preflib"),
    **dict.fromkeys(("sm", "smti"), "glasgow-sm"),
    **dict.fromkeys(("hr", "hrt"), "glasgow-hr"),
}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of :func:`unpop.read` that settle how a file is understood."""

    kind: str | None = None
    format: str | None = None
    numbers: str | None = None
    right_numbers: str | None = None
    right_rows: str | None = None
    count_from: int | None = None
    header_row: int | None = None
    name_column: str | None = None
    choice_columns: tuple[str, ...] = ()
    number_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    unlisted: str | None = None
    rivals: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    rows: tuple[tuple[str, str], ...] = ()
    transpose: tuple[str, ...] = ()
    """The parts whose tables are turned."""
    number_rows: bool = False
    split: str | None = None
    ties: str | None = None
    answers: tuple[tuple[str, ...], ...] = ()
    """Best first; those in one tuple tie."""
    nobody: tuple[str, ...] = ()
    latest: bool = False
    given: frozenset[str] = frozenset()
    """The parts that have a source of their own."""

    def __post_init__(self) -> None:
        allowed: dict[str, tuple[object, ...]] = {
            "kind": KINDS,
            "format": FORMATS,
            "numbers": ("ranks", "scores"),
            "right_numbers": ("ranks", "scores"),
            "right_rows": ("left", "right"),
            "count_from": (0, 1),
            "unlisted": ("last",),
            "rivals": ("as-many",),
        }
        for name, values in allowed.items():
            if (value := getattr(self, name)) is not None and value not in values:
                hint = close_spelling(str(value), map(str, values))
                listed = ", ".join(map(str, values))
                raise refusal(name, f"{quote(value)} is not one of {listed}{hint}")
        for part in self.transpose:
            if part not in PARTS:
                raise refusal("transpose", f"{quote(part)} is not one of {', '.join(PARTS)}")
        for name in ("split", "ties"):
            if getattr(self, name) == "":
                raise refusal(name, "needs a separator, or 'none'")

    @property
    def shorthands(self) -> list[tuple[str, str]]:
        """The columns that have a flag of their own, each with its role."""
        named = [(self.name_column, "name"), *((c, "choice") for c in self.choice_columns)]
        named.append((self.number_column, "number"))
        return [(column, role) for column, role in named if column is not None]


def settings(given: Mapping[Any, object] | None) -> tuple[tuple[str, str], ...]:
    """An argument such as ``columns`` or ``where``, as :class:`Options` holds it."""
    if given is not None and not isinstance(given, Mapping):
        raise refusal("", f"columns, rows and where each take a dict, not {quote(given)}")
    return tuple((str(target), str(value)) for target, value in (given or {}).items())


def format_named(name: str | None) -> str | None:
    """The format that a name, or a usual file extension, stands for."""
    return None if name is None else _FORMAT_SYNONYMS.get(str(name).lower(), str(name).lower())


@dataclass
class Remarks:
    """What a reader has to tell the user beside the market itself."""

    warnings: list[str] = field(default_factory=list)
    """Readings that could change the answer. They are repeated in every result."""
    ignored: list[str] = field(default_factory=list)
    """Parts of a file that hold no preferences. They go in the one-line summary."""

    plans: list[str] = field(default_factory=list)
    """How each table was read, as ``--plan`` prints it."""
    side_words: dict[int, str] = field(default_factory=dict)
    """What a matching's header calls the first side (0) and the second (1)."""

    def warn(self, place: str, text: str) -> None:
        self.warnings.append(f"{place}: {for_caller(text)}")

    def ignore(self, noun: str, which: list[str]) -> None:
        if which:
            shown = examples(map(quote, which), len(which))
            self.ignored.append(f"{counted(len(which), noun)} ({shown})")
