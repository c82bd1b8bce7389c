"""The denoiser's front end: the wavelet bands of the signal and of its echo, and features that describe them.

The network never touches the signal. It reads the features and answers with a gain for each band, so its
eight bits limit neither the size of an artifact nor the detail of the EEG that is kept.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_runtime.arrays import Floats
from edge_runtime.chain.echo import TINY, EchoFinder
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD
from edge_runtime.chain.wavelets import band, smoothers, split_bands

FRAME = 8  # samples to one step of the network
FRAMES = HOP // FRAME
WINDOW = 256  # a frame, its lookahead and its past
SPAN = WINDOW + HOP - FRAME  # the windows of all frames of a hop
EDGES_HZ = (0.6, 1.2, 2.3, 4, 6.5, 9, 13, 18, 26, 38, 60)
BANDS = len(EDGES_HZ) + 1
AHEAD_HZ = ((6, 16), (16, 36), (36, 90))  # watched at the far end of the lookahead too
KEY_HZ = (12, 33)  # above blinks and alpha, below most muscle: sets the level, and shows a heartbeat

LOUDNESSES = BANDS + len(AHEAD_HZ)
SHAPES = BANDS + 14
FEATURES = 2 * (LOUDNESSES + SHAPES) + 2 * BANDS + 3
LEVEL_HOPS = 32  # how long the level and the other averages remember
FEATURE_LIMIT = 7


class BandSplitter:
    """Works on many streams at once, as training does; a live run has one."""

    def __init__(self, lookahead: int, streams: int = 1) -> None:
        self._unseen = MAX_LOOKAHEAD - lookahead
        self._echo = EchoFinder(streams, SPAN)
        self._spans = np.zeros((streams, 2, SPAN), np.float32)
        self._windows = sliding_window_view(self._spans, WINDOW, axis=2)[:, :, ::FRAME].transpose(0, 2, 1, 3)
        self._transform, self._key_filter = _filters()
        self._level = np.zeros((streams, 1), np.float32)  # a logarithm
        self._recent_power = np.zeros((streams, 1), np.float32)
        self._hops = 0

        # One array, filled in place through these views.
        self._features = np.zeros((streams, FRAMES, FEATURES), np.float32)
        self._now = np.zeros((streams, FRAMES, 2, LOUDNESSES + SHAPES), np.float32)
        self._context = np.zeros((streams, 2 * BANDS + 3), np.float32)
        self._latest = np.zeros((streams, 2 * BANDS), np.float32)
        self._context[:, -1] = self._unseen / HOP

    def restart(self) -> None:
        """Forget the averages, because the signal that they describe has gone."""
        self._hops = 0

    def __call__(self, hop: Floats) -> tuple[Floats, Floats, Floats]:
        """Takes (streams, HOP), and describes the hop that ended `lookahead` samples ago.

        Returns features (streams, FRAMES, FEATURES), valid until the next call, the bands
        (streams, FRAMES, signal and echo, BANDS, FRAME), and the signal's level (streams, 1).
        """
        self._hops += 1
        pace = 1 / min(self._hops, LEVEL_HOPS)
        key = self._advance(hop)
        power = np.einsum("sk,sk->s", key, key)[:, None] * (1 / HOP) + TINY
        self._level += pace * (0.5 * np.log(power) - self._level)
        self._recent_power += max(pace, 0.17) * (power - self._recent_power)
        level = np.exp(self._level)

        self._spans[:, 0] = self._echo.history[:, -SPAN:]
        self._spans[:, 1], self._context[:, -3:-2] = self._echo(key / np.sqrt(self._recent_power))
        self._context[:, -2] = 2 * pace**0.5
        parts = (self._windows.reshape(-1, WINDOW) @ self._transform).reshape(len(hop), FRAMES, 2, -1)
        waves = parts[..., SHAPES:].reshape(len(hop), FRAMES, 2, LOUDNESSES, FRAME)
        self._describe(parts[..., :SHAPES], waves, level, pace)
        return self._features, waves[:, :, :, :BANDS], level

    def _advance(self, hop: Floats) -> Floats:
        """Append the hop to the history, and return its key."""
        history = self._echo.history
        end = history.shape[1] - self._unseen
        history[:, : end - HOP] = history[:, HOP:end]
        history[:, end - HOP : end] = hop
        if (
            self._unseen
        ):  # a short delay hides part of the lookahead: assume that the signal stays where it is
            history[:, end:] = hop[:, -3:].mean(axis=1, keepdims=True)
        return np.asarray(history[:, end - len(self._key_filter) : end] @ self._key_filter)

    def _describe(self, shapes: Floats, waves: Floats, level: Floats, pace: float) -> None:
        now = self._now
        energy = np.einsum("sfebk,sfebk->sfeb", waves, waves)
        now[..., :LOUDNESSES] = np.sqrt(energy * 8)
        now[..., LOUDNESSES:] = shapes
        now /= level[:, :, None, None]
        np.arcsinh(now, out=now)  # linear for EEG, logarithmic for artifacts
        now[..., :LOUDNESSES] -= 2
        np.minimum(np.maximum(now, -FEATURE_LIMIT, out=now), FEATURE_LIMIT, out=now)

        # Over the last seconds: how loud each band was, and how well the echo foretold it.
        overlap = np.einsum("sfbk,sfbk->sb", waves[:, :, 0, :BANDS], waves[:, :, 1, :BANDS])
        self._latest[:, :BANDS] = now[:, -1, 0, :BANDS]
        self._latest[:, BANDS:] = 6 * overlap / (energy[..., :BANDS].sum(axis=(1, 2)) + TINY)
        averages = self._context[:, : 2 * BANDS]
        averages += pace * (self._latest - averages)

        self._features[..., : now[0, 0].size] = now.reshape(len(now), FRAMES, -1)
        self._features[..., now[0, 0].size :] = self._context[:, None]


@cache
def _filters() -> tuple[Floats, Floats]:
    """The matrix from a window to its shapes and waves, and the one from the newest samples to a key."""
    frame = np.arange(FRAME) + WINDOW - MAX_LOOKAHEAD - FRAME
    bands = split_bands(WINDOW, EDGES_HZ, frame)
    ahead = [band(WINDOW, low, high, frame + MAX_LOOKAHEAD - 4) for low, high in AHEAD_HZ]
    outline = np.diff(smoothers(WINDOW, 16, frame[4] + FRAME * np.arange(-2, 9)), axis=1)
    spike = np.diff(smoothers(WINDOW, 40, frame[0] + 2 * np.arange(5) + FRAME), axis=1)
    transform = np.hstack([bands.mean(axis=2), outline, spike, bands.reshape(WINDOW, -1), *ahead])
    key = band(3 * HOP, *KEY_HZ, np.arange(HOP) + 2 * HOP - 16)
    return transform.astype(np.float32), key.astype(np.float32)
