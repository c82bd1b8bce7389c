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
CONTEXT = 2 * BANDS + 3
FEATURES = 2 * (LOUDNESSES + SHAPES) + CONTEXT
LEVEL_HOPS = 32  # how long the level and the other averages remember
RECENT_PACE = 0.17  # of the quicker level that evens out the key
FEATURE_LIMIT = 7

# At this size a product with one of these is several times quicker than NumPy's own sums.
_HOP_MEAN = np.full((HOP, 1), 1 / HOP, np.float32)
_FRAME_SUM = np.ones(FRAME, np.float32)
_BAND_SUM = np.tile(np.eye(LOUDNESSES, BANDS, dtype=np.float32), (2 * FRAMES, 1))
_CENTRE = np.array([2] * LOUDNESSES + [0] * SHAPES, np.float32)


class BandSplitter:
    """Works on many streams at once, as training does; a live run has one."""

    def __init__(self, lookahead: int, streams: int = 1) -> None:
        self._streams, self._unseen = streams, MAX_LOOKAHEAD - lookahead
        self._to_shapes, self._to_waves, self._to_key = _filters()
        self._echo = EchoFinder(streams, SPAN)
        self._spans = np.zeros((streams, 2, SPAN), np.float32)  # of the signal, and of its echo
        self._windows = sliding_window_view(self._spans, WINDOW, axis=2)[:, :, ::FRAME].transpose(0, 2, 1, 3)
        self._log_power, self._recent_power = np.zeros((2, streams, 1), np.float32)
        self._hops = 0

        # The features: each frame of signal and echo as it is now, then what a hop's frames share.
        self._features = np.zeros((streams, FRAMES, FEATURES), np.float32)
        self._now = np.zeros((streams * FRAMES * 2, LOUDNESSES + SHAPES), np.float32)
        self._context = np.zeros((streams, CONTEXT), np.float32)
        self._context[:, -1] = self._unseen / HOP
        self._latest = np.zeros((streams, 2 * BANDS), np.float32)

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
        power = np.square(key).dot(_HOP_MEAN) + TINY
        self._log_power += pace * (np.log(power) - self._log_power)
        self._recent_power += max(pace, RECENT_PACE) * (power - self._recent_power)
        level = np.exp(0.5 * self._log_power)

        self._spans[:, 0] = self._echo.history[:, -SPAN:]
        self._spans[:, 1], self._context[:, -3:-2] = self._echo(key / np.sqrt(self._recent_power))
        self._context[:, -2] = 2 * pace**0.5  # tells the network how young the averages are
        windows = self._windows.reshape(-1, WINDOW)
        waves = windows.dot(self._to_waves).reshape(self._streams, FRAMES, 2, LOUDNESSES, FRAME)
        energy = np.square(waves).reshape(-1, FRAME).dot(_FRAME_SUM)
        now = self._describe(energy, windows.dot(self._to_shapes), level)
        self._remember(now, energy, waves, pace)
        self._features[..., :-CONTEXT] = now
        self._features[..., -CONTEXT:] = self._context[:, None]
        return self._features, waves[:, :, :, :BANDS], level

    def _advance(self, hop: Floats) -> Floats:
        """Append the hop to the history, and return its key."""
        history = self._echo.history
        end = history.shape[1] - self._unseen
        history[:, : end - HOP] = history[:, HOP:end]
        history[:, end - HOP : end] = hop
        if self._unseen:  # a short delay hides part of the lookahead: assume that the signal stays put
            history[:, end:] = hop[:, -3:].mean(axis=1, keepdims=True)
        key: Floats = history[:, end - len(self._to_key) : end].dot(self._to_key)
        return key

    def _describe(self, energy: Floats, shapes: Floats, level: Floats) -> Floats:
        self._now[:, :LOUDNESSES] = np.sqrt(energy * 8).reshape(-1, LOUDNESSES)
        self._now[:, LOUDNESSES:] = shapes
        # Linear for EEG, logarithmic for artifacts.
        now = np.arcsinh(self._now.reshape(self._streams, -1) / level).reshape(self._now.shape) - _CENTRE
        return np.minimum(np.maximum(now, -FEATURE_LIMIT), FEATURE_LIMIT).reshape(self._streams, FRAMES, -1)

    def _remember(self, now: Floats, energy: Floats, waves: Floats, pace: float) -> None:
        """Over the last seconds: how loud each band was, and how well the echo foretold it."""
        overlap = (waves * waves[:, :, ::-1]).reshape(-1, FRAME).dot(_FRAME_SUM)
        overlap, energy = overlap.reshape(self._streams, -1), energy.reshape(self._streams, -1)
        self._latest[:, :BANDS] = now[:, -1, :BANDS]
        self._latest[:, BANDS:] = 3 * overlap.dot(_BAND_SUM) / (energy.dot(_BAND_SUM) + TINY)
        averages = self._context[:, : 2 * BANDS]
        averages += pace * (self._latest - averages)


@cache
def _filters() -> tuple[Floats, Floats, Floats]:
    """The matrices from a window to its shapes and to its waves, and from the newest samples to a key."""
    frame = np.arange(FRAME) + WINDOW - MAX_LOOKAHEAD - FRAME
    bands = split_bands(WINDOW, EDGES_HZ, frame)
    ahead = [band(WINDOW, low, high, frame + MAX_LOOKAHEAD - 4) for low, high in AHEAD_HZ]
    outline = np.diff(smoothers(WINDOW, 16, frame[4] + FRAME * np.arange(-2, 9)), axis=1)
    spike = np.diff(smoothers(WINDOW, 40, frame[0] + 2 * np.arange(5) + FRAME), axis=1)
    shapes = np.hstack([bands.mean(axis=2), outline, spike])
    waves = np.hstack([bands.reshape(WINDOW, -1), *ahead])
    key = band(3 * HOP, *KEY_HZ, np.arange(HOP) + 2 * HOP - 16)
    return shapes.astype(np.float32), waves.astype(np.float32), key.astype(np.float32)
