"""Finds blinks: pulses of either sign that stand far out of the background, and come back.

It learns the wearer's blinks as it goes. Once they are known to point one way, a smaller pulse that way
is believed, and the dip between two blinks is not.
"""

import math
from functools import cache

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD, RATE
from edge_runtime.chain.wavelets import smoothers
from edge_runtime.chain.windows import slide

WINDOW = 192
PLACES = WINDOW - MAX_LOOKAHEAD - HOP + np.arange(HOP)  # where in the window a peak is looked for
SMOOTH_HZ = 8
RISE_SAMPLES, FALL_SAMPLES = 44, 48
PAUSE_SAMPLES = RATE // 5
RETURN = 0.3  # of its rise that a pulse must have fallen again: a glance steps and stays
FIRST_CONTRAST, KNOWN_CONTRAST = 12.0, 3.5  # times the background, before and after blinks are known
MOST_CONTRAST = 60  # a larger pulse is remembered as this large
SHARE_OF_USUAL = 0.5
LEARNING = 0.4  # per blink
FADING = 0.9995  # per hop
BACKGROUND_HOPS = 64
BACKGROUND_RISE = 0.3  # the most that one hop can count above it, so that a flurry of blinks leaves it low


class BlinkDetector:
    def __init__(self) -> None:
        self._window = np.zeros(WINDOW, np.float32)
        self._pulses, self._shapes = _filters()
        self._seen = 0
        self._last_peak = -PAUSE_SAMPLES
        self.restart()

    def restart(self) -> None:
        self._hops = -3  # until then, the window still holds the time before the signal
        self._log_background = 0.0
        self._usual_height = 0.0
        self._usual_sign = 0.0  # from -1 to 1; 0 is not knowing

    def __call__(self, hop: Floats) -> int | None:
        """The index in the stream of a blink's peak, if there is one in the hop a lookahead ago."""
        slide(self._window, hop)
        self._seen += HOP
        self._hops += 1
        if self._hops < 1:
            return None
        self._usual_height *= FADING
        self._usual_sign *= FADING

        pulses = self._window.dot(self._pulses)
        activity = math.sqrt(pulses.dot(pulses) / len(pulses)) + 1e-30
        surprise = math.log(activity) - self._log_background
        if self._hops > 12:
            surprise = min(surprise, BACKGROUND_RISE)
        self._log_background += surprise / min(self._hops, BACKGROUND_HOPS)
        background = math.exp(self._log_background)
        return self._find_peak(background) if activity > 1.5 * background else None

    def _find_peak(self, background: float) -> int | None:
        rises, falls, slopes_before, slopes_after = self._window.dot(self._shapes).reshape(4, HOP)
        for place in (slopes_before * slopes_after < 0).nonzero()[0].tolist():
            sign = math.copysign(1, slopes_before[place])
            height = min(sign * rises.item(place), sign * falls.item(place) / RETURN)
            peak = self._seen - WINDOW + PLACES.item(place)
            if peak - self._last_peak >= PAUSE_SAMPLES and self._accept(sign, height, background):
                self._last_peak = peak
                return peak
        return None

    def _accept(self, sign: float, height: float, background: float) -> bool:
        agreement = sign * self._usual_sign
        contrast = FIRST_CONTRAST - (FIRST_CONTRAST - KNOWN_CONTRAST) * agreement
        share = SHARE_OF_USUAL * (1 - 2 * min(0, agreement))
        accepted = height > max(contrast * background, share * self._usual_height)
        # A clear pulse that was turned down teaches a little too, or one knock could hide blinks for minutes.
        if accepted or height > FIRST_CONTRAST * background:
            pace = LEARNING if accepted else LEARNING / 4
            self._usual_height += pace * (min(height, MOST_CONTRAST * background) - self._usual_height)
            self._usual_sign += pace * (sign - self._usual_sign)
        return accepted


@cache
def _filters() -> tuple[Floats, Floats]:
    """How much of a pulse each fourth place is; and each place's rise, fall, and slopes on either side."""
    before, left, here, right, after = (
        smoothers(WINDOW, SMOOTH_HZ, PLACES + shift) for shift in (-RISE_SAMPLES, -1, 0, 1, FALL_SAMPLES)
    )
    pulses = (here - (before + after) / 2)[:, ::4]
    shapes = np.hstack([here - before, here - after, here - left, right - here])
    return pulses.astype(np.float32), shapes.astype(np.float32)
