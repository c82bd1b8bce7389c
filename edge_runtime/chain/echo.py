"""Finds what the signal looked like the last few times it did what it is doing now.

Heartbeats repeat and EEG does not, so the average of the best matches, the echo, is a template of this
person's heartbeat, learned live. The past is remembered blended with its own echo, so each match is already
an average of earlier beats. Whether there is any heartbeat to subtract is for the network to judge.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_runtime.arrays import Floats
from edge_runtime.chain.last_axis import along_last_axis
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD
from edge_runtime.chain.windows import slide

SLOTS = 16  # each half second of the past offers its best match
SLOT = 4 * HOP
LAGS = SLOTS * SLOT
ECHO_SHARE, KEY_ECHO_SHARE = 0.55, 0.8  # of what is remembered
MEMORY = 0.82  # of a match's score, per hop: a beat stays aligned until its T wave has passed
FLOOR = 1e-3  # of the newest match's power, so that a silent match does not outweigh all others
TINY = 1e-30

# NumPy is quicker with constants that are arrays already.
_MEMORY, _KEY_ECHO_SHARE, _USELESS = (np.array(x, np.float32) for x in (MEMORY, KEY_ECHO_SHARE, 0.3))
_BLEND = np.array([1 - ECHO_SHARE, ECHO_SHARE], np.float32)


class EchoFinder:
    """`streams` is the shape before the samples' axis: () for a live run, (count,) in training."""

    def __init__(self, streams: tuple[int, ...], window: int) -> None:
        self._past = np.zeros((*streams, LAGS + window), np.float32)  # it ends a lookahead and a hop ago
        self._keys = np.zeros((*streams, LAGS + 2 * (MAX_LOOKAHEAD + HOP)), np.float32)
        self._settling_key = self._keys[..., -MAX_LOOKAHEAD - HOP : -MAX_LOOKAHEAD]
        self._past_windows = sliding_window_view(self._past.ravel(), window)
        self._key_windows = sliding_window_view(self._keys.ravel(), HOP)
        self._mean = np.full(window, 1 / window, np.float32)
        self._scorer = _LagScorer(self._keys[..., MAX_LOOKAHEAD : MAX_LOOKAHEAD + LAGS + HOP])
        self._slots = self._scorer.scores.reshape(*streams, SLOTS, SLOT)
        # Where each slot begins in the scores, the past and the keys, with all streams laid end to end.
        stream = np.arange(math.prod(streams)).reshape(*streams, 1)
        self._score_starts, self._past_starts, self._key_starts = (
            stream * length + np.arange(SLOTS) * SLOT
            for length in (LAGS, self._past.shape[-1], self._keys.shape[-1])
        )
        self._do = along_last_axis(streams)

    def __call__(self, key: Floats) -> tuple[Floats, Floats]:
        """The echo of the newest window, and how well it fits. `key` is its last hop, filtered and level."""
        do = self._do
        key = key * key * key  # cubed, a heartbeat's spike outweighs the rhythms around it
        slide(self._keys, key)
        self._scorer(key)
        places = self._slots.argmax(-1)
        scores = self._slots.take(places + self._score_starts)
        matches = self._past_windows[places + self._past_starts]
        matches -= do.times(matches, self._mean)[..., None]

        # Slots without a beat count for nothing, and matches that hold a blink or a clench for little.
        best = do.largest(scores, TINY)
        weights = np.maximum(scores / best, _USELESS) - _USELESS
        power = do.times(np.square(matches), self._mean)
        weights /= power + (FLOOR * do.last(power) + TINY)
        weights /= do.total(weights) + TINY

        key_echo = do.weigh(weights, self._key_windows[places + self._key_starts])
        self._settling_key += _KEY_ECHO_SHARE * (key_echo - self._settling_key)
        return do.weigh(weights, matches), 0.6 * np.log1p(best * ((1 - MEMORY) / HOP))

    def remember(self, signal_and_echo: Floats) -> None:
        """Takes (..., 2, HOP): the hop that ended a lookahead ago, and its echo."""
        slide(self._past, self._do.times(_BLEND, signal_and_echo))


class _LagScorer:
    """Correlates each key with a view of its past at every lag, as matrix products over hop-sized blocks."""

    def __init__(self, past: Floats) -> None:
        streams = past.shape[:-1]
        self.scores = np.zeros((*streams, LAGS // HOP, HOP), np.float32)
        # A lag lays the key across two blocks: its start on one, and its end on the next.
        blocks = past.reshape(*streams, -1, HOP)
        self._block, self._next_block = blocks[..., :-1, :], blocks[..., 1:, :]
        # Held backwards, the key's shifted copies are rows that NumPy copies and multiplies quickly.
        backwards = np.zeros((*streams, 3 * HOP - 1), np.float32)
        self._key = backwards[..., HOP : 2 * HOP][..., ::-1]
        self._shifted = sliding_window_view(backwards, HOP, axis=-1)[..., ::-1, :]
        self._matrix = np.empty(self._shifted.shape, np.float32)
        self._start, self._end = np.split(self._matrix, 2, axis=-2)
        self._times = along_last_axis(streams).times

    def __call__(self, key: Floats) -> None:
        self._key[...] = key
        self._matrix[...] = self._shifted
        self.scores *= _MEMORY
        self.scores += self._times(self._block, self._start)
        self.scores += self._times(self._next_block, self._end)
