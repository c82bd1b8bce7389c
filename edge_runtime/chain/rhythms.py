"""The eye-state model's front end: Morlet wavelet power over the last seconds."""

from functools import cache
from typing import Any

import numpy as np
import pywt

from edge_runtime.arrays import Floats
from edge_runtime.backends.network import Network
from edge_runtime.chain.timing import HOP, RATE
from edge_runtime.chain.windows import slide

FREQUENCIES = np.array([1.5, 2.5, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14.5, 16.5, 19, 22, 25, 29])
STEPS = 16  # readings that the network sees
WINDOW = RATE + 3 * HOP  # holds four wavelets of a second, a hop apart
FEATURES = 2 * len(FREQUENCIES)
FEATURE_LIMIT = 4
USUAL_READINGS = 240  # two minutes

# Means as matrix products, which are quicker at this size. Blinks would sway the lowest two rhythms.
_REFERENCE = ((FREQUENCIES > 3) / np.sum(FREQUENCIES > 3)).astype(np.float32)[:, None]
_OVER_STEPS = np.full((1, STEPS), 1 / STEPS, np.float32)


def log_power(windows: Floats) -> Floats:
    """(..., WINDOW) to (..., FREQUENCIES): the log amplitude of each rhythm."""
    squares = np.square(windows.astype(np.float32) @ _wavelets())
    return np.asarray(0.5 * np.log(np.add.reduce(squares.reshape(*squares.shape[:-1], -1, 8), -1) + 1e-30))


def features(history: Floats, usual: Floats) -> Floats:
    """(..., STEPS, FREQUENCIES) to (..., STEPS, FEATURES), free of the amplifier's gain.

    Each rhythm is given against the others, and against what is `usual` for it in this wearer: people differ
    as much as open and closed eyes do.
    """
    level = _OVER_STEPS @ history @ _REFERENCE
    both = np.concatenate([history - level, history - usual], axis=-1)
    return np.asarray(np.minimum(np.maximum(both, -FEATURE_LIMIT), FEATURE_LIMIT))


class RhythmEyes:
    def __init__(self, network: Network, settings: dict[str, Any]) -> None:
        self._network = network
        self._window = np.zeros(WINDOW)
        self._history = np.zeros((STEPS, len(FREQUENCIES)), np.float32)
        self._usual = np.zeros(len(FREQUENCIES), np.float32)
        self.restart()

    def restart(self) -> None:
        self._samples = self._readings = 0

    def __call__(self, stretch: Floats) -> Floats:
        slide(self._window, stretch)
        newest = log_power(self._window)
        # Until a whole window has been seen, the newest reading stands in for all of the past.
        settled = self._samples >= WINDOW
        self._samples += len(stretch)
        self._readings += settled
        self._history[:-1] = self._history[1:] if self._readings > 1 else newest
        self._history[-1] = newest
        self._usual += (newest - self._usual) / min(max(self._readings, 1), USUAL_READINGS)
        log_odds = self._network.run(features(self._history, self._usual))[0]
        return np.concatenate([log_odds, newest - newest.dot(_REFERENCE)])


@cache
def _wavelets() -> Floats:
    """Each about as wide as the gap to its neighbours, and tilted so that EEG's spectrum comes out level."""
    shape, times = pywt.ContinuousWavelet("cmor2.0-1.0").wavefun(8)
    offsets = (np.arange(WINDOW)[:, None] - RATE / 2 - HOP * np.arange(4)) / RATE
    columns = []
    for hz, spacing in zip(FREQUENCIES, np.gradient(FREQUENCIES), strict=True):
        envelope = np.interp(offsets * 6 * spacing**0.7, times, np.abs(shape)) * (np.abs(offsets) < 0.5)
        wavelets = envelope * np.exp(2j * np.pi * hz * offsets)
        wavelets -= envelope * wavelets.sum(axis=0) / envelope.sum(axis=0)  # blind to any offset
        columns.append((wavelets * hz**0.5 / np.linalg.norm(wavelets, axis=0)).view(np.float64))
    return np.hstack(columns).astype(np.float32)
