"""Stages that take a hop and return the cleaned hop that ended `lookahead` samples before it."""

from typing import Any, TypeVar

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.backends.network import Network
from edge_runtime.chain.bands import BANDS, FRAME, FRAMES, BandSplitter

ANSWERS = 2 * BANDS + 1  # per frame: the share of each band to keep, of each echo band to subtract, an offset
OFFSET_UNIT = 0.25  # of the signal's level
FADE = np.arange(1, FRAME + 1, dtype=np.float32) / FRAME

Array = TypeVar("Array", bound=Any)


def band_weights(shares: Array) -> tuple[Array, Array]:
    """From the sigmoid of the answers to the weights of the signal's bands and the echo's; NumPy or torch."""
    keep = shares[..., :BANDS]
    return keep, -1.25 * keep * shares[..., BANDS : 2 * BANDS]


class BandDenoiser:
    def __init__(self, network: Network, settings: dict[str, Any], lookahead: int) -> None:
        self._network = network
        self._splitter = BandSplitter(lookahead)
        self._weights = np.zeros((FRAMES + 1, ANSWERS), np.float32)  # the last frame's, then this hop's
        self._pairs = np.arange(FRAMES)[:, None] + np.arange(2)
        self._fade = np.tile(FADE, (FRAMES, 1))

    def restart(self) -> None:
        self._splitter.restart()
        self._network.reset()

    def __call__(self, hop: Floats) -> Floats:
        features, bands, level = self._splitter(hop[None])
        answers = self._network.run(features[0])
        weights = self._weights
        weights[0] = weights[-1]
        weights[1:, :BANDS], weights[1:, BANDS:-1] = band_weights(0.5 + 0.5 * np.tanh(0.5 * answers))
        weights[1:, -1] = answers[:, -1] * (OFFSET_UNIT * level.item())

        # Each frame fades from the weights before it to its own, so that no step enters the signal.
        pairs = weights.take(self._pairs, 0)
        versions = pairs[..., :-1] @ bands.reshape(FRAMES, -1, FRAME) + pairs[..., -1:]
        before = versions[:, 0]
        cleaned: Floats = before + self._fade * (versions[:, 1] - before)
        return cleaned.ravel()
