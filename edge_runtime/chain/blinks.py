"""Finds blinks: pulses of either sign that stand far out of the background, and come back."""

import math
from functools import cache

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD, RATE
from edge_runtime.chain.wavelets import smoothers
from edge_runtime.chain.windows import slide

WINDOW = 224
PLACES = WINDOW - MAX_LOOKAHEAD - HOP + np.arange(HOP)  # where in the window a peak is looked for
SMOOTH_HZ = 8
RISE_SAMPLES, FALL_SAMPLES = 44, 54
RETURN = 0.35  # of its rise that a pulse must have fallen again: a glance steps and stays
CONTRAST = 7.0  # times the background
SHARE_OF_USUAL = 0.3  # of this wearer's blinks, once some are known
AGAINST_SIGN = 3.0  # how much more a pulse needs if it points the other way than those
USUAL_FADES = 0.998  # per hop, so that one huge artifact does not hide blinks for good
PAUSE_SAMPLES = RATE // 5


class BlinkDetector:
    def __init__(self) -> None:
        self._window = np.zeros(WINDOW)
        self._filters = _filters()
        self._seen = 0
        self._last_peak = -PAUSE_SAMPLES
        self._usual = 0.0  # the height of recent blinks, with their sign
        self.restart()

    def restart(self) -> None:
        self._hops = 0
        self._background = 0.0  # a logarithm, which the blinks themselves barely move

    def __call__(self, hop: Floats) -> int | None:
        """The index in the stream of a blink's peak, if there is one in the hop a lookahead ago."""
        slide(self._window, hop)
        self._seen += HOP
        self._hops += 1
        self._usual *= USUAL_FADES
        pulses = self._window @ self._filters[0]
        energy = float(pulses @ pulses)
        if self._hops < 4:  # the window still holds the time before the signal
            return None
        self._background += (0.5 * math.log(energy / HOP + 1e-60) - self._background) / min(
            self._hops - 3, 64
        )
        least = CONTRAST * math.exp(self._background)
        return self._find_peak(least) if energy > least * least else None

    def _find_peak(self, least: float) -> int | None:
        _, rises, falls, slopes_before, slopes_after = self._window @ self._filters
        for place in np.flatnonzero(
            (slopes_before * slopes_after < 0) & (slopes_before * rises > 0)
        ).tolist():
            sign = math.copysign(1, rises[place])
            height = min(sign * rises[place], sign * falls[place] / RETURN)
            needed = SHARE_OF_USUAL * abs(self._usual) * (1 if sign * self._usual > 0 else AGAINST_SIGN)
            peak = self._seen - WINDOW + int(PLACES[place])
            if height > max(least, needed) and peak - self._last_peak >= PAUSE_SAMPLES:
                self._usual += 0.25 * (sign * min(height, 8 * least) - self._usual)
                self._last_peak = peak
                return peak
        return None


@cache
def _filters() -> Floats:
    """For each place: how much of a pulse it is, its rise, its fall, and the slopes on either side of it."""
    before, left, here, right, after = (
        smoothers(WINDOW, SMOOTH_HZ, PLACES + shift) for shift in (-RISE_SAMPLES, -1, 0, 1, FALL_SAMPLES)
    )
    return np.stack([here - (before + after) / 2, here - before, here - after, here - left, right - here])
