"""Arithmetic along the last axis, in the form that is quickest for one stream or for many.

At the size of a hop NumPy's overhead is all that counts, and plain numbers and `dot` have the least.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_runtime.arrays import Floats


@dataclass(frozen=True)
class Arithmetic:
    """The last four give a number for one stream, and a column for many."""

    times: Callable[[Floats, Floats], Floats]  # a matrix product
    weigh: Callable[[Floats, Floats], Floats]  # each stream's weights times its own rows
    largest: Callable[[Floats, float], Any]  # and at least the given number
    total: Callable[[Floats], Any]
    energy: Callable[[Floats], Any]  # the sum of squares
    last: Callable[[Floats], Any]


_ONE = Arithmetic(
    times=np.ndarray.dot,
    weigh=np.ndarray.dot,
    largest=lambda x, least: max(x.item(x.argmax()), least),
    total=lambda x: sum(x.tolist()),
    energy=lambda x: float(x.dot(x)),
    last=lambda x: x.item(-1),
)
_MANY = Arithmetic(
    times=np.matmul,
    weigh=lambda weights, rows: (weights[..., None, :] @ rows)[..., 0, :],
    largest=lambda x, least: x.max(-1, keepdims=True, initial=least),
    total=lambda x: x.sum(-1, keepdims=True),
    energy=lambda x: np.square(x).sum(-1, keepdims=True),
    last=lambda x: x[..., -1:],
)


def along_last_axis(streams: tuple[int, ...]) -> Arithmetic:
    return _MANY if streams else _ONE
