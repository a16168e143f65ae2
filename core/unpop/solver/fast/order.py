"""An order in which to insert people, fixed but unrelated to how the instance lists them."""

import math

import numpy as np

from unpop.model.arrays import Indexes


def scattered(count: int) -> Indexes:
    """Step through 0 to count - 1 by the golden ratio, which spreads every prefix evenly."""
    stride = max(1, count * 618 // 1000)
    while math.gcd(stride, count) > 1 and count:
        stride += 1
    return (np.arange(count, dtype=np.int64) * stride % max(count, 1)).astype(np.int32)
