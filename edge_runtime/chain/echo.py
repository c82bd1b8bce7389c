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
TINY = np.float32(1e-30)


class EchoFinder:
    """Works on many streams at once, as training does; a live run has one."""

    def __init__(self, streams: int, window: int) -> None:
        self.history_length = SHORTEST_LAG + LAGS + window
        self._keys = np.zeros((streams, SHORTEST_LAG + LAGS + HOP), np.float32)
        self._older_keys = self._keys[:, : LAGS + HOP].reshape(streams, -1, HOP)
        self._padded = np.zeros((streams, 3 * HOP), np.float32)
        self._shifts = HOP + np.arange(HOP)[:, None] - np.r_[0:HOP, -HOP:0]
        self._scores = np.zeros((streams, LAGS // HOP, HOP), np.float32)
        self._slots = self._scores.reshape(streams, SLOTS, SLOT)
        self._slot_starts = np.arange(SLOTS) * SLOT
        self._stream = np.arange(streams)[:, None]
        self.history = np.zeros((streams, self.history_length), np.float32)
        self._windows = sliding_window_view(self.history, window, axis=1)
        self._mean = np.full(window, 1 / window, np.float32)

    def __call__(self, key: Floats) -> tuple[Floats, Floats]:
        """The echo of the newest window of `history`, which the caller has moved on, and how well it fits.

        `key` is the newest hop, filtered and levelled for matching.
        """
        self._score_lags(key * np.abs(key))  # squared, a heartbeat's spike outweighs the rhythms around it
        starts = self._slots.argmax(axis=2) + self._slot_starts
        scores = self._scores.reshape(len(key), LAGS)[self._stream, starts]
        matches = self._windows[self._stream, starts]
        matches -= (matches @ self._mean)[..., None]

        # Slots without a beat count for nothing, and matches that hold a blink or a clench for little.
        best = scores.max(axis=1, keepdims=True)
        weights = np.maximum(np.minimum(scores, 0.7 * best) - 0.35 * best, 0)
        power = np.einsum("smw,smw->sm", matches, matches)
        weights /= power + (1e-3 * power[:, -1:] + TINY)
        weights /= weights.sum(axis=1, keepdims=True) + TINY
        return (weights[:, None] @ matches)[:, 0], np.log1p(np.maximum(best, 0) * ((1 - MEMORY) / HOP))

    def _score_lags(self, key: Floats) -> None:
        """Correlates the key with its past at every lag, a hop-sized block at a time."""
        self._keys[:, :-HOP] = self._keys[:, HOP:]
        self._keys[:, -HOP:] = self._padded[:, HOP : 2 * HOP] = key
        products = self._older_keys @ self._padded.take(self._shifts, axis=1)
        self._scores *= MEMORY
        self._scores += products[:, :-1, :HOP]
        self._scores += products[:, 1:, HOP:]
