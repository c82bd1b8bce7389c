"""Measures the sample rate of a source that does not tell it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import UsageError
from firmware_bridge.links.probe import Probe

USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000)
FASTEST = 4000  # Hz; more than this is a replay at full speed


def measure_rate(probe: Probe, count_samples: Callable[[bytes], int]) -> float:
    """Time the samples for 3 to 9 s. `count_samples` is given each piece of the stream once, in order."""
    arrivals: list[tuple[float, int]] = []
    counted = position = 0
    first = len(probe.arrivals)  # what came before may be a backlog
    for _ in range(3):
        probe.listen(3)
        for moment, end in probe.arrivals[first + len(arrivals) :]:
            counted += count_samples(bytes(probe.heard[position:end]))
            position = end
            arrivals.append((moment, counted))
        rate = _steady_rate(np.array(arrivals))
        if rate is not None and 1 <= rate <= FASTEST:
            usual = min(USUAL_RATES, key=lambda usual: abs(usual - rate))
            return float(usual if abs(usual / rate - 1) < 0.01 else round(rate))
    raise UsageError(
        f"{probe.link.name} does not tell its sample rate, and the samples arrive too unevenly to measure "
        "it: give it with --rate, for example --rate 256"
    )


def _steady_rate(arrivals: NDArray[np.float64]) -> float | None:
    """The rate, if the first and the second half of the (time, count) pairs agree on it."""
    if len(arrivals) < 10:
        return None
    times, counts = (arrivals - arrivals[0]).T
    if times[-1] < 2 or counts[-1] == 0:
        return None
    # Buffers only ever delay, so the least delayed arrival of a stretch lies nearest the true line.
    delay = times - counts * np.polyfit(counts, times, 1)[0]
    stretches = [np.flatnonzero(np.abs(times / times[-1] - middle) <= 0.1) for middle in (0.1, 0.5, 0.9)]
    if not all(map(len, stretches)):
        return None
    marks = [stretch[np.argmin(delay[stretch])] for stretch in stretches]
    early, late = np.diff(counts[marks]) / np.diff(times[marks])
    if abs(early - late) >= 0.01 * late:
        return None
    return float(np.ptp(counts[marks]) / np.ptp(times[marks]))
