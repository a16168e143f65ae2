"""Encoding a long rival straight from the solver's arrays, with no Python object per move.

Naming a million moves one at a time takes many times longer than finding them. Here a block of
moves is a matrix of wire bytes, a row per move, beside a mask of the bytes that each row uses.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unpop.model.arrays import NOBODY, UNRANKED, Integers
from unpop.model.instance import Instance
from unpop.model.moves import describe_moves
from unpop.model.result import Rival
from unpop.v1 import instance_pb2
from unpop.v1 import result_pb2 as pb
from unpop.wire.packed import DELIMITED, VARINT, padded_varints

_SHORT = 200
"""Up to this many moves, making the objects is as quick."""
_BLOCK = 4096
_NAMES_PER_MOVE, _OTHER_BYTES_PER_MOVE = 8, 80
"""At most, in all of a rival's lists together."""
_MOST_BYTES = 900 * 1024

_Mask = NDArray[np.bool_]


class _Rows(NamedTuple):
    """A string of bytes per row."""

    cells: NDArray[np.uint8]
    used: _Mask
    sizes: Integers

    def __bytes__(self) -> bytes:
        return self.cells[self.used].tobytes()

    def pick(self, rows: Integers) -> "_Rows":
        return _Rows(self.cells.take(rows, axis=0), self.used.take(rows, axis=0), self.sizes[rows])

    def only(self, present: _Mask) -> "_Rows":
        return _Rows(self.cells, self.used & present[:, None], self.sizes * present)


def chain_chunks(rival: Rival) -> list[pb.ResultChunk] | None:
    """The chunks of a long rival whose lists have not been made yet. None for any other."""
    describe = vars(rival).get("_describe")
    if not isinstance(describe, partial) or describe.func is not describe_moves:
        return None
    instance, before, after = describe.args
    if len(before) <= _SHORT:
        return None
    blocks = (slice(at, at + _BLOCK) for at in range(0, len(before), _BLOCK))
    return [chunk for block in blocks for chunk in _chunks(instance, before[block], after[block])]


def _chunks(instance: Instance, before: Integers, after: Integers) -> Iterator[pb.ResultChunk]:
    """What ``describe_moves`` and ``Rival.from_moves`` would say of these seats."""
    entries = np.stack([before, after])
    held = entries != NOBODY
    people = instance.partners[instance.twins[entries.max(axis=0)]]
    everyone = np.vstack([people, np.where(held, instance.partners[entries], people)])
    named, rows = np.unique(everyone, return_inverse=True)
    encoded = [instance.names[person].encode() for person in named.tolist()]
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    most = len(people) * (_NAMES_PER_MOVE * lengths.max() + _OTHER_BYTES_PER_MOVE)
    if most > _MOST_BYTES and (half := len(people) // 2):
        yield from _chunks(instance, before[:half], after[:half])
        yield from _chunks(instance, before[half:], after[half:])
        return

    text = np.array(encoded)
    cells = text.view(np.uint8).reshape(len(text), -1)
    names = _Rows(cells, np.arange(cells.shape[1]) < lengths[:, None], lengths)
    own, old, new = rows.reshape(everyone.shape)
    on_right = instance.on_right[people]
    ranked = held & ~on_right if instance.kind == "houses" else held
    ranks = np.where(ranked, instance.ranks[entries], UNRANKED)
    places, votes = np.where(ranked, ranks, -1) + 1, np.sign(ranks[0] - ranks[1])
    if instance.kind == "roommates":
        sides = np.zeros_like(people)
        order = np.argsort(np.lexsort((lengths, text)))  # UTF-8 sorts as its text does.
        leads = held & (order[own] < order[np.stack([old, new])])
    else:
        sides = np.where(on_right, instance_pb2.SIDE_RIGHT, instance_pb2.SIDE_LEFT)
        leads = held & ~on_right

    def pairs(partners: Integers, listed: _Mask) -> _Rows:
        return _joined(
            _delimited(instance_pb2.Pair.LEFT_FIELD_NUMBER, names.pick(own[listed])),
            _delimited(instance_pb2.Pair.RIGHT_FIELD_NUMBER, names.pick(partners[listed])),
        )

    moves = _joined(
        _delimited(pb.Move.NAME_FIELD_NUMBER, names.pick(own)),
        _number(pb.Move.SIDE_FIELD_NUMBER, sides),
        _delimited(pb.Move.BEFORE_FIELD_NUMBER, names.pick(old)).only(held[0]),
        _delimited(pb.Move.AFTER_FIELD_NUMBER, names.pick(new)).only(held[1]),
        _number(pb.Move.RANK_BEFORE_FIELD_NUMBER, places[0]).only(ranked[0]),
        _number(pb.Move.RANK_AFTER_FIELD_NUMBER, places[1]).only(ranked[1]),
        _number(pb.Move.VOTE_FIELD_NUMBER, 2 * abs(votes) - (votes < 0)),  # In zigzag form.
        _number(pb.Move.WEIGHT_FIELD_NUMBER, instance.weights[people]),
    )
    lists = (
        _delimited(pb.Rival.ADD_FIELD_NUMBER, pairs(new, leads[1])),
        _delimited(pb.Rival.REMOVE_FIELD_NUMBER, pairs(old, leads[0])),
        _delimited(pb.Rival.BETTER_OFF_FIELD_NUMBER, names.pick(own[votes > 0])),
        _delimited(pb.Rival.WORSE_OFF_FIELD_NUMBER, names.pick(own[votes < 0])),
        _delimited(pb.Rival.MOVES_FIELD_NUMBER, moves),
    )
    chunk = pb.ResultChunk(part=pb.PART_RIVAL)
    chunk.rival.MergeFromString(b"".join(map(bytes, lists)))
    yield chunk


def _number(field: int, values: Integers, wire_type: int = VARINT) -> _Rows:
    tags = np.full((len(values), 1), field << 3 | wire_type, np.uint8)
    cells = np.hstack([tags, padded_varints(values)])
    return _Rows(cells, np.ones(cells.shape, bool), np.full(len(values), cells.shape[1]))


def _delimited(field: int, body: _Rows) -> _Rows:
    return _joined(_number(field, body.sizes, DELIMITED), body)


def _joined(*pieces: _Rows) -> _Rows:
    cells, used, sizes = zip(*pieces, strict=True)
    return _Rows(np.hstack(cells), np.hstack(used), np.sum(sizes, axis=0))
