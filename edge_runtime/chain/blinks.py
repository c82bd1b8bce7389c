"""Finds blinks: pulses of either sign that stand far out of the background, and come back.

It learns the wearer's blinks as it goes. Once they are known to point one way, a smaller pulse that way
is believed, and the dip between two blinks is not.
"""

import math
from collections import deque
from functools import cache

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD
from edge_runtime.chain.wavelets import smoothers
from edge_runtime.chain.windows import slide

WINDOW = 192
PLACES = WINDOW - MAX_LOOKAHEAD - HOP + np.arange(HOP)  # where in the window a peak is looked for
SMOOTH_HZ = 10
FLANKS = (-44, -24, 24, 48)  # samples from a peak to its feet; the near ones suit blinks in quick succession
PAUSE_SAMPLES = 46
# A pulse is only as high as the least of these shares of its height allows.
RETURN = 0.43  # it has fallen again: a glance steps and stays
SUMMIT = 0.1  # it is above both near feet: a ripple on a slope is not
SLOW_SHARE, QUICK_SHARE = 0.55, 0.9  # it lies below 3 Hz or, in a flurry, below 5 Hz: alpha does not
FIRST_CONTRAST, KNOWN_CONTRAST = 9.5, 4.0  # times the background, before and after blinks are known
MOST_CONTRAST = 100  # a larger pulse is remembered as this large
SHARE_OF_USUAL = 0.5
LEARNING = 0.33  # per blink
FADING = 0.9995  # per hop
BACKGROUND_HOPS = 192
BACKGROUND_QUANTILE = 0.3  # low, so that a flurry of blinks does not raise it


class BlinkDetector:
    def __init__(self) -> None:
        self._window = np.zeros(WINDOW, np.float32)
        self._pulses, self._shapes = _filters()
        self._seen = 0
        self._last_peak = -PAUSE_SAMPLES
        self.restart()

    def restart(self) -> None:
        self._hops = -3  # until then, the window still holds the time before the signal
        self._activities: deque[float] = deque(maxlen=BACKGROUND_HOPS)
        self._background = 0.0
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
        self._activities.append(activity)
        if self._hops < 16 or self._hops % 8 == 0:
            self._background = sorted(self._activities)[int(BACKGROUND_QUANTILE * len(self._activities))]
        return self._find_peak() if activity > 2.5 * self._background else None

    def _find_peak(self) -> int | None:
        shapes = self._window.dot(self._shapes).reshape(-1, HOP)
        for place in (shapes[0] * shapes[1] < 0).nonzero()[0].tolist():
            sign = math.copysign(1, shapes[0, place])
            height = _height(*(sign * shapes[2:, place]).tolist())
            peak = self._seen - WINDOW + PLACES.item(place)
            if peak - self._last_peak >= PAUSE_SAMPLES and self._accept(sign, height):
                self._last_peak = peak
                return peak
        return None

    def _accept(self, sign: float, height: float) -> bool:
        background, agreement = self._background, sign * self._usual_sign
        contrast = FIRST_CONTRAST - (FIRST_CONTRAST - KNOWN_CONTRAST) * agreement
        share = SHARE_OF_USUAL * (1 - 2 * min(0, agreement))
        accepted = height > max(contrast * background, share * self._usual_height)
        # A clear pulse that was turned down teaches a little too, or one knock could hide blinks for minutes.
        if accepted or height > FIRST_CONTRAST * background:
            pace = LEARNING if accepted else LEARNING / 4
            self._usual_height += pace * (min(height, MOST_CONTRAST * background) - self._usual_height)
            self._usual_sign += pace * (sign - self._usual_sign)
        return accepted


def _height(far_rise: float, rise: float, fall: float, far_fall: float, slow: float, quick: float) -> float:
    return min(
        max(rise, far_rise),
        max(fall, far_fall) / RETURN,
        min(rise, fall) / SUMMIT,
        max(slow / SLOW_SHARE, quick / QUICK_SHARE),
    )


@cache
def _filters() -> tuple[Floats, Floats]:
    """How much of a pulse each fourth place is; and each place's two slopes and measures of height."""
    left, here, right, *feet = (smoothers(WINDOW, SMOOTH_HZ, PLACES + shift) for shift in (-1, 0, 1, *FLANKS))
    slow, quick = _pulses(3, FLANKS[0], FLANKS[3]), _pulses(5, FLANKS[1], FLANKS[2])
    shapes = np.hstack([here - left, right - here, *(here - foot for foot in feet), slow, quick])
    return _pulses(SMOOTH_HZ, FLANKS[0], FLANKS[3])[:, ::4].astype(np.float32), shapes.astype(np.float32)


def _pulses(hz: float, *flanks: int) -> Floats:
    """Columns that give each place's height over the mean of two feet, in the signal below `hz`."""
    top, left, right = (smoothers(WINDOW, hz, PLACES + shift) for shift in (0, *flanks))
    return top - (left + right) / 2
