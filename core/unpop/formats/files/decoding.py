"""From bytes to text, whatever saved them."""

import codecs
import re
from collections.abc import Iterable

from unpop.errors import quote, refusal
from unpop.formats.options import Remarks
from unpop.model.names import tidy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ONE_BYTE_PAGES = ["cp1252", "cp1250", "cp1251", *(f"cp{n}" for n in range(1253, 1259)), "cp874"]
_WINDOWS_PAGES = [*_ONE_BYTE_PAGES, "cp932", "gb18030", "cp949", "cp950"]
_OLDER_PAGES = ["mac_roman", "cp850"]
_SAMPLE = 200_000
_SAMPLE_LINES = 200
_SETTLE = "save it as UTF-8, or name its encoding with --encoding"


def decode_marked(data: bytes, origin: str, encoding: str | None) -> str | None:
    """The text, if it is Unicode or ``encoding`` names its code page. Otherwise None."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), _bare_utf16(data))
    if marked:
        return _decode(data, marked, origin)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode(data, encoding, origin) if encoding else None


def decode_code_page(data: bytes, origin: str, others: Iterable[str], remarks: Remarks) -> str:
    """The text in its likeliest code page, with a warning. ``others`` are the files beside it."""
    patched = data.decode(errors="replace")
    broken = patched.count("\ufffd")
    if len(patched) - len(patched.encode("ascii", "ignore")) >= 2 * broken:
        return _decode(data, "utf-8", origin)  # Mostly UTF-8, so damaged rather than a code page.

    odd_lines = [line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    sample = b"\n".join(odd_lines)
    readings = {
        page: text for page in _WINDOWS_PAGES + _OLDER_PAGES if (text := _attempt(sample, page))
    }
    known = {word for text in others for word in _foreign_words(text[:_SAMPLE])}
    shared = {page: len(known & set(_foreign_words(text))) for page, text in readings.items()}
    if any(shared.values()):
        page = max(shared, key=shared.__getitem__)
    elif "cp1252" in readings and _looks_western(readings["cp1252"]):
        page = "cp1252"
    else:
        page = _detect(sample, origin)
    text = _decode(data, page, origin)
    example = "".join(
        f", which gives {quote(word)}" for word in _foreign_words(_attempt(sample, page))[:1]
    )
    remarks.warn(origin, f"not Unicode, so read as {page}{example}; if that is wrong, {_SETTLE}")
    return text


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, ValueError, TypeError):
        raise refusal("encoding", f"{quote(encoding)} is not a known text encoding") from None


def _decode(data: bytes, encoding: str, origin: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)]
        place = f"{origin}, line {len((before + b'.').splitlines())}"
        raise refusal(place, f"holds bytes that are not {encoding}: {_SETTLE}") from None


def _attempt(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _bare_utf16(data: bytes) -> str | None:
    """UTF-16 with no mark shows as a zero in every other byte."""
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _foreign_words(text: str) -> list[str]:
    words = re.findall(r"[^\s,;|\"\[\]{}:]+", tidy(text))
    return [word for word in words if not word.isascii()]


def _looks_western(text: str) -> bool:
    """Accents are few and far between. A statistical detector misjudges so short a sample."""
    symbols = {char for char in text if not char.isascii() and not char.isalpha()}
    usual = set("\xa0\u2018\u2019\u201c\u201d\u2013\u2014\u2026\u20ac\xb0\xb4\xb7")
    return symbols <= usual and not re.search(r"[^\x00-\x7f\xa0]{3}", text)


def _detect(data: bytes, origin: str) -> str:
    from charset_normalizer import from_bytes

    # Digits and separators say nothing of the language, so the detector sees only the words.
    words = re.findall(rb"[^\s,;\"]+", data)
    sample = b" ".join(word for word in words if not word.isascii())[:_SAMPLE]
    # Bytes that spell capitalised words in an alphabet are not a page of two bytes a character.
    spelt = re.findall(r"[^ .'-]+", _attempt(sample, "cp1251"))
    alphabetic = any(map(str.istitle, spelt)) and all(
        w.isalpha() and w[1:] == w[1:].lower() for w in spelt
    )
    pages = _ONE_BYTE_PAGES if alphabetic else _WINDOWS_PAGES
    best = from_bytes(b" ".join([sample] * (1 + 200 // len(sample))), cp_isolation=pages).best()
    if best is None:
        if _attempt(data, "cp1252") and not re.search(rb"[\x80-\xff]{3}|[\x00-\x08]", data):
            return "cp1252"
        raise refusal(origin, f"is not text in any encoding that could be recognised: {_SETTLE}")
    return best.encoding
