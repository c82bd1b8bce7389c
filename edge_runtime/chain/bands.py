"""The denoiser's front end: the wavelet bands of the signal and of its echo, and features that describe them.

The network never touches the signal. It reads the features and answers with a gain for each band, so its
eight bits limit neither the size of an artifact nor the detail of the EEG that is kept.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_runtime.arrays import Floats
from edge_runtime.chain.beat_key import BEAT_WEIGHTS, PLACES, REACH, BeatKey
from edge_runtime.chain.echo import TINY, EchoFinder
from edge_runtime.chain.last_axis import along_last_axis
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD
from edge_runtime.chain.wavelets import band, smoothers, split_bands
from edge_runtime.chain.windows import slide

FRAME = 8  # samples to one step of the network
FRAMES = HOP // FRAME
WINDOW = 256  # a frame, its lookahead and its past
SPAN = WINDOW + HOP - FRAME  # the windows of all frames of a hop
EDGES_HZ = (0.6, 1.2, 2.3, 4, 6.5, 9, 13, 18, 26, 38, 60)
BANDS = len(EDGES_HZ) + 1
AHEAD_HZ = ((6, 16), (16, 36), (36, 90))  # watched at the far end of the lookahead too
LEVEL_HZ = (11, 36)  # above blinks and alpha, below most muscle
KEY_BANDS = slice(-1 - len(BEAT_WEIGHTS), -1)  # 4 to 60 Hz

LOUDNESSES = BANDS + len(AHEAD_HZ)
SHAPES = BANDS + 14
CONTEXT = 2 * BANDS + 3
FEATURES = 2 * (LOUDNESSES + SHAPES) + CONTEXT
LEVEL_HOPS = 32  # how long the level and the other averages remember
FEATURE_LIMIT = 7

# At this size NumPy's overhead is all that counts: a product is several times quicker than a sum, a view made
# once is quicker than slicing, and an array is quicker than a number.
_FRAME_SUM = np.full(FRAME, 8, np.float32)  # 8 lifts a calm band into the logarithmic range of arcsinh
_BAND_SUM = np.tile(np.eye(LOUDNESSES, BANDS, dtype=np.float32), (2 * FRAMES, 1))
_OVERLAP_SUM = 3 * _BAND_SUM
_CENTRE = np.tile(np.array([2] * LOUDNESSES + [0] * SHAPES, np.float32), 2 * FRAMES)
_LOWEST, _HIGHEST, _TINY = (np.array(x, np.float32) for x in (-FEATURE_LIMIT, FEATURE_LIMIT, TINY))


class BandSplitter:
    """`streams` is the shape before the samples' axis: () for a live run, (count,) in training."""

    def __init__(self, lookahead: int, streams: tuple[int, ...] = ()) -> None:
        self._to_shapes, self._to_waves, self._to_level = _filters()
        self._key, self._echo = BeatKey(streams), EchoFinder(streams, SPAN)
        spans = np.zeros((*streams, 2, SPAN), np.float32)
        unseen = MAX_LOOKAHEAD - lookahead
        self._seen, self._unseen = np.split(spans[..., 0, :], [SPAN - unseen], axis=-1)
        self._echo_span, self._due = spans[..., 1, :], spans[..., -MAX_LOOKAHEAD - HOP : -MAX_LOOKAHEAD]
        self._windows = sliding_window_view(spans, WINDOW, axis=-1)[..., ::FRAME, :].swapaxes(-2, -3)

        self._newest = self._seen[..., -REACH:]
        self._energy = along_last_axis(streams).energy
        self._log_power: Any = 0.0
        self._hops = 0

        # The features: each frame of signal and echo as it is now, then what a hop's frames share.
        self._features = np.zeros((*streams, FRAMES, FEATURES), np.float32)
        self._frames_now, self._frames_context = np.split(self._features, [FEATURES - CONTEXT], axis=-1)
        now = np.zeros((*streams, FRAMES, 2, LOUDNESSES + SHAPES), np.float32)
        self._now = now.reshape(*streams, -1)
        self._loudnesses, self._shapes = np.split(now.reshape(-1, now.shape[-1]), [LOUDNESSES], axis=-1)
        self._context = np.zeros((*streams, 1, CONTEXT), np.float32)
        self._averages, self._fit, self._youth, blindness = np.split(
            self._context[..., 0, :], [-3, -2, -1], -1
        )
        blindness[...] = unseen / HOP
        self._latest = np.zeros_like(self._averages)
        self._key_loudness = self._averages[..., :BANDS][..., KEY_BANDS]
        self._waves_shape, self._flat = (*streams, FRAMES, 2, LOUDNESSES, FRAME), (*streams, -1)

    def restart(self) -> None:
        """Forget the averages, because the signal that they describe has gone."""
        self._hops = 0

    def __call__(self, hop: Floats) -> tuple[Floats, Floats, Any]:
        """Takes (..., HOP), and describes the hop that ended `lookahead` samples ago.

        Returns features (..., FRAMES, FEATURES), valid until the next call, the bands
        (..., FRAMES, signal and echo, BANDS, FRAME), and the signal's level: a number, or (count, 1).
        """
        self._hops += 1
        pace = 1 / min(self._hops, LEVEL_HOPS)
        self._advance(hop)
        power = self._energy(self._newest.dot(self._to_level)) / HOP + TINY
        self._log_power += pace * (np.log(power) - self._log_power)
        level = np.exp(0.5 * self._log_power)

        key = self._key(self._newest, self._key_loudness, self._hops)
        self._echo_span[...], self._fit[...] = self._echo(key)
        self._echo.remember(self._due)
        self._youth.fill(2 * pace**0.5)  # tells the network how little the averages know yet
        windows = self._windows.reshape(-1, WINDOW)
        waves = windows.dot(self._to_waves).reshape(self._waves_shape)
        energy = np.square(waves).reshape(-1, FRAME).dot(_FRAME_SUM)
        self._describe(energy, windows.dot(self._to_shapes), level)
        self._remember(energy, waves, pace)
        return self._features, waves[..., :BANDS, :], level

    def _advance(self, hop: Floats) -> None:
        slide(self._seen, hop)
        if self._unseen.size:  # a short delay hides part of the lookahead: assume that the signal stays put
            self._unseen[...] = hop[..., -3:].mean(axis=-1, keepdims=True)

    def _describe(self, energy: Floats, shapes: Floats, level: Any) -> None:
        self._loudnesses[...] = np.sqrt(energy).reshape(-1, LOUDNESSES)
        self._shapes[...] = shapes
        now = np.arcsinh(self._now / level) - _CENTRE  # linear for EEG, logarithmic for artifacts
        self._frames_now[...] = np.minimum(np.maximum(now, _LOWEST), _HIGHEST).reshape(self._frames_now.shape)

    def _remember(self, energy: Floats, waves: Floats, pace: float) -> None:
        """Over the last seconds: how loud each band was, and how well the echo foretold it."""
        overlap = (waves * waves[..., ::-1, :, :]).reshape(-1, FRAME).dot(_FRAME_SUM).reshape(self._flat)
        total = energy.reshape(self._flat).dot(_BAND_SUM) + _TINY
        self._latest[..., :BANDS] = self._features[..., -1, :BANDS]
        self._latest[..., BANDS:] = overlap.dot(_OVERLAP_SUM) / total
        self._averages += pace * (self._latest - self._averages)
        self._frames_context[...] = self._context


@cache
def _filters() -> tuple[Floats, Floats, Floats]:
    """The matrices from a window to its shapes and to its waves, and from the newest samples to LEVEL_HZ."""
    frame = np.arange(FRAME) + WINDOW - MAX_LOOKAHEAD - FRAME
    bands = split_bands(WINDOW, EDGES_HZ, frame)
    ahead = [band(WINDOW, low, high, frame + MAX_LOOKAHEAD - 4) for low, high in AHEAD_HZ]
    outline = np.diff(smoothers(WINDOW, 16, frame[4] + FRAME * np.arange(-2, 9)), axis=1)
    spike = np.diff(smoothers(WINDOW, 40, frame[0] + 2 * np.arange(5) + FRAME), axis=1)
    shapes = np.hstack([bands.mean(axis=2), outline, spike])
    waves = np.hstack([bands.reshape(WINDOW, -1), *ahead])
    level = band(REACH, *LEVEL_HZ, PLACES)
    return shapes.astype(np.float32), waves.astype(np.float32), level.astype(np.float32)
