"""What the user's files call things. Only words for people use it: no answer depends on it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from unpop.errors import quote, refusal

_IRREGULAR = {
    "person": "people",
    "man": "men",
    "woman": "women",
    "child": "children",
    "staff": "staff",
}
_WORD = r" *[^\s/][^/]{0,39}(/[^\s/][^/]{0,39})?"
_OUR_WORD = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")"""  # A user's own text.
    r"|\b(?P<lead>\d+|an?|different|only) (?P<word>applicant|house)(?P<many>s?)(?=[ :,])"
)


@dataclass(frozen=True)
class Captions:
    words: tuple[str | None, str | None] = (None, None)
    """For one of the left side and one of the right, such as student and project. A plural may
    follow a slash: ``kind/kinder``."""
    names: Mapping[str, str] = field(default_factory=dict)
    """For a right side that goes by numbers, the name to show in place of each."""
    files: tuple[str, ...] = ()
    """Where the market was read from."""

    def show(self, name: str, on_right: bool) -> str:
        """A name as people should read it. A bare number says what it is: ``project 41``."""
        if on_right and name in self.names:
            return self.names[name]
        word = self.words[on_right]
        return f"{word.partition('/')[0]} {name}" if word and name.isdecimal() else name

    def reword(self, warning: str) -> str:
        """A warning with these words in place of applicant and house. It was made without them."""

        def ours(found: re.Match[str]) -> str:
            if not found["word"] or not self.words[0]:
                return found[0]
            one, many = one_and_many(self.words[found["word"] == "house"] or "option")
            if found["lead"] in ("a", "an"):
                return with_article(one)
            return f"{found['lead']} {many if found['many'] else one}"

        return _OUR_WORD.sub(ours, warning)


NO_CAPTIONS = Captions()


def ordinal(number: int) -> str:
    suffix = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"


def one_and_many(word: str) -> tuple[str, str]:
    one, _, many = word.partition("/")
    return one, many or _plural(one)


def with_article(word: str) -> str:
    return f"{'an' if re.match('[aeio]', word, re.IGNORECASE) else 'a'} {word}"


def _plural(word: str) -> str:
    """By the rules of English."""
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    if re.search("(s|x|z|ch|sh)$", word):
        return f"{word}es"
    return re.sub("(?<=[^aeiou])y$", "ie", word) + "s"


def read_words(given: object) -> tuple[str | None, str | None]:
    """``"students,projects"`` or ``("student", "project")``, as :class:`Captions` holds them."""
    words = given.split(",") if isinstance(given, str) else given
    if not (
        isinstance(words, list | tuple)
        and 1 <= len(words) <= 2
        and all(isinstance(word, str) and re.fullmatch(_WORD, word) for word in words)
    ):
        cause = "is not a word for each side, such as 'student,project'"
        raise refusal("words", f"{quote(given)} {cause}")
    first, *second = (_with_singular(word.strip()) for word in words)
    return first, second[0] if second else None


def _with_singular(word: str) -> str:
    """People often give the plural."""
    if "/" in word:
        return word
    for one, many in _IRREGULAR.items():
        if word == many:
            return one
    one = re.sub("(?<=ss|ch|sh)es$|(?<=x)es$|(?<=..[^su])s$", "", re.sub("ies$", "y", word))
    return word if one == word else f"{one}/{word}"
