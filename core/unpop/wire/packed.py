"""Filling a packed repeated field from NumPy, with no Python object per value.

``field.extend(array)`` boxes every value, and takes seconds for 20 million. Writing the field's
wire bytes with NumPy and merging them in is dozens of times faster. Reading needs no help:
``np.asarray(field)`` is one copy.
"""

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

from unpop.model.arrays import Integers
from unpop.scanning import DELIMITED

_BLOCK = 1 << 20
"""Values per merge: keeps the temporary bytes small, and lets other threads run in between."""
_FEW = 400
"""Up to this many values, boxing them is quicker."""


def put_column(message: Message, name: str, values: ArrayLike) -> None:
    """Append integers or flags, none negative, to the field ``name``."""
    column = np.asarray(values)
    if 0 < len(column) <= _FEW:
        getattr(message, name).extend(column.tolist())
        return
    field = message.DESCRIPTOR.fields_by_name[name]
    for start in range(0, len(column), _BLOCK):
        block = column[start : start + _BLOCK]
        if field.type == FieldDescriptor.TYPE_SFIXED32:
            body = block.astype("<i4", copy=False).tobytes()
        else:
            body = padded_varints(block).tobytes()
        header = padded_varints(np.array([field.number << 3 | DELIMITED, len(body)]))
        message.MergeFromString(header.tobytes() + body)


def padded_varints(values: Integers) -> NDArray[np.uint8]:
    """A varint a row, all of one width. Parsers accept padding, and serializing drops it."""
    width = max(1, -(-int(values.max(initial=0)).bit_length() // 7))
    if width == 1:
        return values.astype(np.uint8)[:, None]
    septets = np.empty((len(values), width), np.uint8)
    for place in range(width):
        septets[:, place] = (values >> 7 * place) & 0x7F
    septets[:, :-1] |= 0x80
    return septets
