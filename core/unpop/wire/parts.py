"""Splitting a job's result into a summary that any client can receive, and chunks of the rest."""

import json
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, islice
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from unpop.errors import refusal
from unpop.model.matching import Matching
from unpop.model.result import Found, Pair, Result, Rival
from unpop.model.standing import unmatched_names
from unpop.v1 import result_pb2 as pb
from unpop.wire import results
from unpop.wire.chains import chain_chunks

CHUNK_BYTES = 512 * 1024
"""A chunk ends with the item that takes it past this, so it stays well under 1 MiB."""
INLINE_BYTES = 128 * 1024
"""A part up to this size stays in the summary. Five parts can."""
_PARTS = [part for part in pb.Part.values() if part != pb.PART_UNSPECIFIED]
_ITEM_OVERHEAD = 4
"""A tag and a length."""
_AT_ONCE = 10_000
"""The most items for one call that holds the interpreter lock, which renewing a lease needs too."""
_json = json.JSONEncoder(separators=(",", ":")).encode

_Answer = TypeVar("_Answer", bound=Result | Found | Rival)


class _List(NamedTuple):
    """A repeated field that belongs to a part, and where its slices go in a chunk."""

    part: pb.Part.ValueType
    items: Any
    in_chunk: str


def _audit_of(summary: pb.JobResult) -> pb.AuditResult:
    return summary.find.audit if summary.HasField("find") else summary.audit


def _rival_of(summary: pb.JobResult) -> pb.Rival:
    return summary.best_rival if summary.HasField("best_rival") else _audit_of(summary).rival


def _lists(summary: pb.JobResult) -> Iterator[_List]:
    """The lists of a summary. Reading them sets nothing."""
    audit, rival = _audit_of(summary), _rival_of(summary)
    for name in ("add", "remove", "better_off", "worse_off", "moves"):
        yield _List(pb.PART_RIVAL, getattr(rival, name), f"rival.{name}")
    standings = {"standing": audit.standing} if audit.HasField("standing") else {}
    if is_find := summary.HasField("find"):
        yield _List(pb.PART_MOVES, summary.find.moves, "moves")
    yield _List(pb.PART_WARNINGS, audit.warnings, "audit_warnings")
    if is_find:
        yield _List(pb.PART_WARNINGS, summary.find.warnings, "find_warnings")
        yield _List(pb.PART_WARNINGS, summary.find.clashes, "clashes")
        standings["standing_before"] = summary.find.before.standing
    yield _List(pb.PART_PROBES, audit.probes, "probes")
    for field, standing in standings.items():
        for name in ("unmatched", "empty_seats", "blocking", "left.choices", "right.choices"):
            yield _List(pb.PART_STANDING, attrgetter(name)(standing), f"{field}.{name}")


def encode_result(result: Result | Found | Rival) -> tuple[pb.JobResult, list[pb.ResultChunk]]:
    """The summary for ``Job.result``, and the chunks of every part, omitted or not."""
    pairs: list[Pair] = []
    certificate = None
    result, chunks = _without_chain(result)
    if isinstance(result, Result):
        summary, certificate = pb.JobResult(audit=results.audit_fields(result)), result.certificate
    elif isinstance(result, Found):
        summary, pairs = pb.JobResult(find=results.found_fields(result)), result.matching or []
        certificate = result.audit.certificate if result.audit else None
    else:
        summary = pb.JobResult(best_rival=results.rival_fields(result))
    matching = pb.ResultChunk(matching=results.pair_fields(pairs)).matching

    chain, lists = chunks.copy(), [each for each in _lists(summary) if each.items]
    chunks += _sliced([*lists, _List(pb.PART_MATCHING, matching, "matching")])
    if certificate is not None:
        text = "".join(_json_pieces(certificate))  # ASCII, so it splits anywhere.
        chunks += [
            pb.ResultChunk(part=pb.PART_CERTIFICATE, certificate=text[at : at + CHUNK_BYTES])
            for at in range(0, len(text), CHUNK_BYTES)
        ]
    sizes: Counter[pb.Part.ValueType] = Counter()
    for chunk in chunks:
        sizes[chunk.part] += chunk.ByteSize()
    if sizes[pb.PART_RIVAL] <= INLINE_BYTES:
        for chunk in chain:
            _rival_of(summary).MergeFrom(chunk.rival)
    on_request = (pb.PART_MATCHING, pb.PART_CERTIFICATE)
    if omitted := [part for part in sizes if part in on_request or sizes[part] > INLINE_BYTES]:
        _omit(summary, [each for each in lists if each.part in omitted], omitted)
        # A copy, because a message keeps the memory of what was cleared from it.
        summary = pb.JobResult.FromString(summary.SerializeToString())
    return summary, chunks


def encode_unmatched(matching: Matching) -> list[pb.ResultChunk]:
    """Who has no partner: at least one chunk, so that nobody differs from not known.

    No summary names this part as omitted. Clients ask for all such parts, and an earlier server
    that shares the store would refuse this one.
    """
    names = _List(pb.PART_UNMATCHED, unmatched_names(matching), "unmatched")
    return _sliced([names]) or [pb.ResultChunk(part=pb.PART_UNMATCHED)]


def _json_pieces(value: Any) -> Iterator[str]:
    """A certificate's text. Its long lists and tables lie within dicts alone."""
    if isinstance(value, dict | list) and len(value) > _AT_ONCE:
        items = iter(value.items() if isinstance(value, dict) else value)
        opening, closing = ("{", "}") if isinstance(value, dict) else ("[", "]")
        while block := type(value)(islice(items, _AT_ONCE)):
            yield opening + _json(block)[1:-1]
            opening = ","
        yield closing
    elif isinstance(value, dict) and any(isinstance(each, dict | list) for each in value.values()):
        for at, (key, each) in enumerate(value.items()):
            yield f"{',' if at else '{'}{_json(key)}:"
            yield from _json_pieces(each)
        yield "}"
    else:
        yield _json(value)


def _without_chain(result: _Answer) -> tuple[_Answer, list[pb.ResultChunk]]:
    """A long rival's lists as chunks, and the result with those lists left empty."""
    if isinstance(result, Found) and result.audit:
        audit, chunks = _without_chain(result.audit)
        return replace(result, audit=audit), chunks
    if isinstance(result, Result) and result.rival:
        rival, chunks = _without_chain(result.rival)
        return replace(result, rival=rival), chunks
    if isinstance(result, Rival) and (chain := chain_chunks(result)):
        return replace(result, add=[], remove=[], better_off=[], worse_off=[], moves=[]), chain
    return result, []


def _sliced(lists: Iterable[_List]) -> list[pb.ResultChunk]:
    """The lists' items in order, with neighbouring lists of one part sharing a chunk."""
    chunks: list[pb.ResultChunk] = []
    room = 0
    for part, field, in_chunk in lists:
        # A list is far quicker to go through, but no other thread runs while it is made.
        items = field[:] if len(field) <= _AT_ONCE else field
        offsets = list(accumulate(map(_size, items), initial=0))
        start = 0
        while start < len(items):
            if room <= 0 or chunks[-1].part != part:
                chunks.append(pb.ResultChunk(part=part))
                room = CHUNK_BYTES
            end = min(bisect_left(offsets, offsets[start] + room), len(items))
            attrgetter(in_chunk)(chunks[-1]).extend(items[start:end])
            room -= offsets[end] - offsets[start]
            start = end
    return chunks


def _size(item: int | str | Message) -> int:
    if isinstance(item, int):
        return _ITEM_OVERHEAD
    return _ITEM_OVERHEAD + (len(item.encode()) if isinstance(item, str) else item.ByteSize())


def _omit(summary: pb.JobResult, lists: list[_List], parts: list[pb.Part.ValueType]) -> None:
    for each in lists:
        del each.items[:]
    summary.omitted[:] = sorted({*summary.omitted[:], *parts})


def omit_parts(summary: pb.JobResult) -> None:
    """Leave every part out of a summary, in place, as ``ListJobs`` does."""
    if present := [each for each in _lists(summary) if each.items]:
        _omit(summary, present, [each.part for each in present])


def decode_parts(parts: Sequence[pb.Part.ValueType]) -> set[pb.Part.ValueType]:
    """The parts that a ``FetchResultRequest`` asks for."""
    for at, part in enumerate(parts):
        if part not in _PARTS:
            known = ", ".join(map(pb.Part.Name, _PARTS))
            raise refusal(f"parts[{at}]", f"{part} is not a known part: give one of {known}")
    return set(parts) or set(_PARTS) - {pb.PART_UNMATCHED}


def decode_result(
    summary: pb.JobResult, chunks: Iterable[pb.ResultChunk]
) -> Result | Found | Rival | None:
    """The whole result, from its summary and the chunks of at least the omitted parts."""
    whole = pb.JobResult()
    whole.CopyFrom(summary)
    matching: list[Pair] = []
    text: list[str] = []
    for chunk in chunks:
        if chunk.part in summary.omitted:
            matching += results.decode_pairs(chunk.matching)
            text.append(chunk.certificate)
            if chunk.HasField("rival"):
                _rival_of(whole).MergeFrom(chunk.rival)
                continue
            for _, items, in_chunk in _lists(whole):
                if more := attrgetter(in_chunk)(chunk):
                    items.extend(more)
    certificate = json.loads("".join(text) or "null")
    match whole.WhichOneof("value"):
        case "audit":
            return results.decode_audit(whole.audit, certificate)
        case "find":
            return results.decode_found(whole.find, matching, certificate)
        case "best_rival":
            return results.decode_rival(whole.best_rival)
    return None
