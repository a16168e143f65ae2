"""Encoding a long rival straight from its columns, with no Python object per move.

Naming a million moves one at a time takes many times longer than finding them. Here a block of
moves is a matrix of wire bytes, a row per move, beside a mask of the bytes that each row uses.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unpop.model.arrays import Integers
from unpop.model.chain import AFTER, BEFORE, NO_RANK, NO_TEXT, SIDE_CODES, UNLISTED, Chain
from unpop.model.rival import Rival, unnamed_chain
from unpop.scanning import DELIMITED, VARINT
from unpop.v1 import instance_pb2
from unpop.v1 import result_pb2 as pb
from unpop.wire.enums import SIDES
from unpop.wire.packed import padded_varints

_SHORT = 200
"""Up to this many moves, making the objects is as quick."""
_BLOCK = 4096
_TEXTS_PER_MOVE, _OTHER_BYTES_PER_MOVE = 9, 90
"""At most, in all of a rival's lists together."""
_MOST_BYTES = 900 * 1024
_SIDE_NUMBERS = np.array([SIDES.encode(side) for side in SIDE_CODES])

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
    chain = unnamed_chain(rival)
    if chain is None or len(chain) <= _SHORT:
        return None
    blocks = (chain[at : at + _BLOCK] for at in range(0, len(chain), _BLOCK))
    return [chunk for block in blocks for chunk in _chunks(block)]


def _chunks(chain: Chain) -> Iterator[pb.ResultChunk]:
    codes = np.vstack([chain.people, chain.partners, chain.reasons])
    used, rows = np.unique(codes, return_inverse=True)
    encoded = [(text or "").encode() for text in chain.texts[used].tolist()]
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    most = len(chain) * (_TEXTS_PER_MOVE * lengths.max() + _OTHER_BYTES_PER_MOVE)
    if most > _MOST_BYTES and (half := len(chain) // 2):
        yield from _chunks(chain[:half])
        yield from _chunks(chain[half:])
        return

    cells = np.array(encoded).view(np.uint8).reshape(len(encoded), -1)
    texts = _Rows(cells, np.arange(cells.shape[1]) < lengths[:, None], lengths)
    own, old, new, reasons = rows.reshape(codes.shape)
    paired, votes = chain.partners != NO_TEXT, chain.votes
    places, unlisted = np.maximum(chain.ranks, NO_RANK), chain.ranks == UNLISTED

    def pairs(partners: Integers, leads: _Mask) -> _Rows:
        return _joined(
            _delimited(instance_pb2.Pair.LEFT_FIELD_NUMBER, texts.pick(own[leads])),
            _delimited(instance_pb2.Pair.RIGHT_FIELD_NUMBER, texts.pick(partners[leads])),
        )

    def unless_zero(field: int, values: Integers) -> _Rows:
        return _number(field, values).only(values != 0)

    move = [
        _delimited(pb.Move.NAME_FIELD_NUMBER, texts.pick(own)),
        _number(pb.Move.SIDE_FIELD_NUMBER, _SIDE_NUMBERS[chain.sides]),
        _delimited(pb.Move.BEFORE_FIELD_NUMBER, texts.pick(old)).only(paired[BEFORE]),
        _delimited(pb.Move.AFTER_FIELD_NUMBER, texts.pick(new)).only(paired[AFTER]),
        unless_zero(pb.Move.RANK_BEFORE_FIELD_NUMBER, places[BEFORE]),
        unless_zero(pb.Move.RANK_AFTER_FIELD_NUMBER, places[AFTER]),
        _number(pb.Move.VOTE_FIELD_NUMBER, 2 * abs(votes) - (votes < 0)),  # In zigzag form.
        _number(pb.Move.WEIGHT_FIELD_NUMBER, chain.weights),
    ]
    if unlisted.any():
        move.append(_number(pb.Move.UNLISTED_BEFORE_FIELD_NUMBER, unlisted[BEFORE].view(np.uint8)))
        move.append(_number(pb.Move.UNLISTED_AFTER_FIELD_NUMBER, unlisted[AFTER].view(np.uint8)))
    if (chain.reasons != NO_TEXT).any():
        move.append(_delimited(pb.Move.REASON_FIELD_NUMBER, texts.pick(reasons)))
    lists = (
        _delimited(pb.Rival.ADD_FIELD_NUMBER, pairs(new, chain.leads(AFTER))),
        _delimited(pb.Rival.REMOVE_FIELD_NUMBER, pairs(old, chain.leads(BEFORE))),
        _delimited(pb.Rival.BETTER_OFF_FIELD_NUMBER, texts.pick(own[votes > 0])),
        _delimited(pb.Rival.WORSE_OFF_FIELD_NUMBER, texts.pick(own[votes < 0])),
        _delimited(pb.Rival.MOVES_FIELD_NUMBER, _joined(*move)),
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
