"""Finds what the signal looked like the last few times it did what it is doing now.

Heartbeats repeat and EEG does not, so the average of the best matches, the echo, is a template of this
person's heartbeat, learned live. Whether there is any heartbeat to subtract is for the network to judge.
"""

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


class EchoFinder:
    """Works on many streams at once, as training does; a live run has one."""

    def __init__(self, streams: int, window: int) -> None:
        self.history = np.zeros((streams, SHORTEST_LAG + LAGS + window), np.float32)
        self._windows = sliding_window_view(self.history, window, axis=1)
        self._mean = np.full((window, 1), 1 / window, np.float32)
        self._stream = np.arange(streams)[:, None]
        self._slot_starts = np.tile(np.arange(SLOTS) * SLOT, (streams, 1))
        self._scorer = _LagScorer(streams)
        self._slots = self._scorer.scores.reshape(streams, SLOTS, SLOT)
        self._stream_starts = self._stream * LAGS + np.zeros(SLOTS, int)

    def __call__(self, key: Floats) -> tuple[Floats, Floats]:
        """The echo of the newest window of `history`, which the caller has moved on, and how well it fits.

        `key` is the newest hop, filtered and levelled for matching.
        """
        self._scorer(key * np.abs(key))  # squared, a heartbeat's spike outweighs the rhythms around it
        starts = self._slots.argmax(2) + self._slot_starts
        scores = self._slots.take(starts + self._stream_starts)
        matches = self._windows[self._stream, starts]
        matches -= matches @ self._mean

        # Slots without a beat count for nothing, and matches that hold a blink or a clench for little.
        best = np.maximum.reduce(scores, 1, keepdims=True, initial=TINY)
        weights = np.maximum(np.minimum(scores / best, 0.7) - 0.35, 0)
        power = np.square(matches).reshape(-1, len(self._mean)).dot(self._mean).reshape(-1, SLOTS)
        weights /= power + (1e-3 * power[:, -1:] + TINY)
        weights /= np.add.reduce(weights, 1, keepdims=True, initial=TINY)
        return (weights[:, None] @ matches)[:, 0], np.log1p(best * ((1 - MEMORY) / HOP))


class _LagScorer:
    """Correlates each key with its past at every lag, as a matrix product over hop-sized blocks."""

    def __init__(self, streams: int) -> None:
        self.scores = np.zeros((streams, LAGS // HOP, HOP), np.float32)
        self._keys = np.zeros((streams, SHORTEST_LAG + LAGS + HOP), np.float32)
        self._padded = np.zeros((streams, 3 * HOP), np.float32)
        # A lag lays the key across two blocks: its start on one, and its end on the next.
        blocks = self._keys[:, : LAGS + HOP].reshape(streams, -1, HOP)
        self._block, self._next_block = blocks[:, :-1], blocks[:, 1:]
        self._start = HOP + np.arange(HOP)[:, None] - np.arange(HOP)
        self._end = self._start + HOP

    def __call__(self, key: Floats) -> None:
        self._keys[:, :-HOP] = self._keys[:, HOP:]
        self._keys[:, -HOP:] = self._padded[:, HOP : 2 * HOP] = key
        self.scores *= MEMORY
        self.scores += self._block @ self._padded.take(self._start, 1)
        self.scores += self._next_block @ self._padded.take(self._end, 1)
