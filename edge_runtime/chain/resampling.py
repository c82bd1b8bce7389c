"""Changes the rate of a stream by any ratio, without moving it in time."""

import math
from functools import lru_cache

import numpy as np

from edge_runtime.arrays import Floats

PHASES = 512  # kernels between two samples; rounding to the nearest errs by less than -50 dB


class Resampler:
    """Windowed-sinc interpolation. The past before the first sample is zeros."""

    def __init__(self, from_rate: float, to_rate: float, reach: float) -> None:
        self._step = from_rate / to_rate
        self._reach = reach * from_rate
        self._side = math.ceil(self._reach)
        self._taps = np.arange(2 * self._side + 1)
        distance = self._taps - self._side - np.arange(PHASES)[:, None] / PHASES
        inside = np.maximum(0, 1 - (distance / self._reach) ** 2)
        kaiser_beta = min(6.0, self._reach / max(1, self._step))
        kernels = np.sinc(distance / max(1, self._step)) * (np.cosh(kaiser_beta * np.sqrt(inside)) - 1)
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)
        self._kept: Floats = np.zeros(self._side)
        self._first = -self._side  # the index of the first sample kept
        self._made = 0
        self._matrix = lru_cache(maxsize=32)(self._build_matrix)  # at the usual rates a few come round again

    def needs(self, outputs: int) -> int:
        """How many inputs in all it takes to make this many outputs in all."""
        return math.floor((outputs - 1) * self._step + self._reach) + 1

    def yields(self, inputs: int) -> int:
        """How many outputs in all this many inputs in all make final."""
        return max(0, math.ceil((inputs - self._reach) / self._step))

    def __call__(self, samples: Floats, count: int) -> Floats:
        """Take in `samples`, and return the next `count` outputs."""
        kept = np.concatenate([self._kept, samples])
        start = round((self._made * self._step - self._first) * PHASES)
        outputs: Floats = self._matrix(start, count, len(kept)).dot(kept)
        self._made += count
        used = max(0, min(len(kept), int(self._made * self._step) - self._side - self._first))
        self._kept, self._first = kept[used:], self._first + used
        return outputs

    def _build_matrix(self, start: int, count: int, inputs: int) -> Floats:
        index, phase = np.divmod((start + 0.5 + np.arange(count) * self._step * PHASES).astype(int), PHASES)
        # Taps past the newest sample lie outside the kernel, so cutting them off changes nothing.
        matrix = np.zeros((count, inputs + len(self._taps)))
        matrix[np.arange(count)[:, None], index[:, None] - self._side + self._taps] = self._kernels[phase]
        return matrix[:, :inputs].copy()


class SameRate:
    """Stands in for a resampler where the input already has the model's rate."""

    def needs(self, outputs: int) -> int:
        return outputs

    def yields(self, inputs: int) -> int:
        return inputs

    def __call__(self, samples: Floats, count: int) -> Floats:
        return samples
