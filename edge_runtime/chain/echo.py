"""Finds what the signal looked like the last few times it did what it is doing now.

Heartbeats repeat and EEG does not, so the average of the best matches, the echo, is a template of this
person's heartbeat, learned live. Whether there is any heartbeat to subtract is for the network to judge.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_runtime.arrays import Floats
from edge_runtime.chain.timing import HOP

SHORTEST_LAG = 3 * HOP
SLOTS = 16  # each half second of the past offers its best match
SLOT = 4 * HOP
LAGS = SLOTS * SLOT
MEMORY = 0.8  # of a match's score, per hop: a beat stays aligned until its T wave has passed
TINY = 1e-30

# NumPy is quicker with constants that are arrays already.
_MEMORY, _USELESS, _FULL, _FLOOR, _TINY = (np.array(x, np.float32) for x in (MEMORY, 0.35, 0.7, 1e-3, TINY))


class EchoFinder:
    """`streams` is the shape before the samples' axis: () for a live run, (count,) in training."""

    def __init__(self, streams: tuple[int, ...], window: int) -> None:
        self.history = np.zeros((*streams, SHORTEST_LAG + LAGS + window), np.float32)
        self._windows = sliding_window_view(self.history.ravel(), window)
        self._mean = np.full((window, 1), 1 / window, np.float32)
        self._scorer = _LagScorer(streams)
        self._slots = self._scorer.scores.reshape(*streams, SLOTS, SLOT)
        # Where each slot begins, in the scores and in the history of all streams laid end to end.
        stream = np.arange(math.prod(streams)).reshape(*streams, 1)
        self._score_starts = stream * LAGS + np.arange(SLOTS) * SLOT
        self._history_starts = stream * self.history.shape[-1] + np.arange(SLOTS) * SLOT
        self._many: Any = bool(streams)  # one stream's maxima and sums are plain numbers

    def __call__(self, key: Floats) -> tuple[Floats, Floats]:
        """The echo of the newest window of `history`, which the caller has moved on, and how well it fits.

        `key` is the newest hop, filtered and levelled for matching.
        """
        self._scorer(key * np.abs(key))  # squared, a heartbeat's spike outweighs the rhythms around it
        places = self._slots.argmax(-1)
        scores = self._slots.take(places + self._score_starts)
        matches = self._windows[places + self._history_starts]
        matches -= matches @ self._mean

        # Slots without a beat count for nothing, and matches that hold a blink or a clench for little.
        best = np.maximum.reduce(scores, -1, keepdims=self._many, initial=TINY)
        weights = np.minimum(np.maximum(scores / best, _USELESS), _FULL) - _USELESS
        power = (np.square(matches) @ self._mean)[..., 0]
        weights /= power + (_FLOOR * power[..., -1:] + _TINY)
        weights /= np.add.reduce(weights, -1, keepdims=self._many, initial=TINY)
        return (weights[..., None, :] @ matches)[..., 0, :], np.log1p(best * ((1 - MEMORY) / HOP))


class _LagScorer:
    """Correlates each key with its past at every lag, as matrix products over hop-sized blocks."""

    def __init__(self, streams: tuple[int, ...]) -> None:
        self.scores = np.zeros((*streams, LAGS // HOP, HOP), np.float32)
        keys = np.zeros((*streams, SHORTEST_LAG + LAGS + HOP), np.float32)
        self._older, self._newer, self._newest = keys[..., :-HOP], keys[..., HOP:], keys[..., -HOP:]
        # A lag lays the key across two blocks: its start on one, and its end on the next.
        blocks = keys[..., : LAGS + HOP].reshape(*streams, -1, HOP)
        self._block, self._next_block = blocks[..., :-1, :], blocks[..., 1:, :]
        padded = np.zeros((*streams, 3 * HOP), np.float32)
        self._key = padded[..., HOP : 2 * HOP]
        self._shifted = sliding_window_view(padded, 2 * HOP, axis=-1)[..., HOP:0:-1, :]

    def __call__(self, key: Floats) -> None:
        self._older[...] = self._newer
        self._newest[...] = self._key[...] = key
        shifted = self._shifted.copy().swapaxes(-1, -2)
        self.scores *= _MEMORY
        self.scores += self._block @ shifted[..., :HOP, :]
        self.scores += self._next_block @ shifted[..., HOP:, :]
