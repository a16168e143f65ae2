"""Filling a packed repeated field from NumPy, with no Python object per value.

``field.extend(array)`` boxes every value, and takes seconds for 20 million. Writing the field's
wire bytes with NumPy and merging them in is dozens of times faster. Reading needs no help:
``np.asarray(field)`` is one copy.
"""

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import ArrayLike

from unpop.model.arrays import Integers

VARINT, DELIMITED, FIXED32 = 0, 2, 5
"""The wire types that the schema uses."""
_BLOCK = 1 << 20
"""Values per merge: keeps the temporary bytes small, and lets other threads run in between."""


def put_column(message: Message, name: str, values: ArrayLike) -> None:
    """Append integers or flags, none negative, to the field ``name``."""
    field = message.DESCRIPTOR.fields_by_name[name]
    column = np.asarray(values)
    for start in range(0, len(column), _BLOCK):
        block = column[start : start + _BLOCK]
        if field.type == FieldDescriptor.TYPE_SFIXED32:
            body = block.astype("<i4", copy=False).tobytes()
        else:
            body = _varints(block)
        header = _varints(np.array([field.number << 3 | DELIMITED, len(body)]))
        message.MergeFromString(header + body)


def _varints(values: Integers) -> bytes:
    """Varints padded to one width. Parsers accept padding, and serializing drops it."""
    width = max(1, -(-int(values.max()).bit_length() // 7))
    if width == 1:
        return values.astype(np.uint8).tobytes()
    septets = np.empty((len(values), width), np.uint8)
    for place in range(width):
        septets[:, place] = (values >> 7 * place) & 0x7F
    septets[:, :-1] |= 0x80
    return septets.tobytes()
