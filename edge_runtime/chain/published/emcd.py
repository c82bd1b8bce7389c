"""Empirical mean curve decomposition: a signal as ever slower curves between its envelopes."""

import numpy as np
from numpy.typing import NDArray

from edge_runtime.arrays import Floats


def decompose(signal: Floats, levels: int) -> Floats:
    """`levels` details, fastest first, then the last mean curve. The rows sum to the signal."""
    parts = []
    for _ in range(levels):
        slower = mean_curve(signal)
        parts.append(signal - slower)
        signal = slower
    return np.stack([*parts, signal])


def mean_curve(signal: Floats) -> Floats:
    """Midway between the splines through the maxima and the minima. A trend is its own mean curve."""
    turns = np.diff((np.diff(signal) > 0).astype(np.int8))
    maxima, minima = np.flatnonzero(turns < 0) + 1, np.flatnonzero(turns > 0) + 1
    if len(maxima) < 2 or len(minima) < 2:
        return signal
    return (_envelope(signal, maxima, 1) + _envelope(signal, minima, -1)) / 2


def _envelope(signal: Floats, extrema: NDArray[np.intp], side: int) -> Floats:
    """Each end is held at the nearest extremum, or at the signal where that lies farther out."""
    knots = np.concatenate([[0], extrema, [len(signal) - 1]])
    values = side * signal[knots]
    values[0], values[-1] = values[:2].max(), values[-2:].max()
    return side * cubic_spline(knots, values)


def cubic_spline(knots: NDArray[np.intp], values: Floats) -> Floats:
    """The natural cubic spline at every step from the first knot to the last."""
    widths = np.diff(knots)
    slopes = np.diff(values) / widths
    bends = _solve_bends(widths.tolist(), (6 * np.diff(slopes)).tolist())
    piece = np.append(np.repeat(np.arange(len(widths)), widths), len(widths) - 1)
    along = np.arange(knots[0], knots[-1] + 1) - knots[piece]
    linear = slopes - widths * (2 * bends[:-1] + bends[1:]) / 6
    cubic = np.diff(bends) / (6 * widths)
    return np.asarray(
        values[piece] + along * (linear[piece] + along * (bends[piece] / 2 + along * cubic[piece]))
    )


def _solve_bends(widths: list[float], jumps: list[float]) -> Floats:
    """The second derivative at each knot. The system is tridiagonal, which NumPy has no solver for."""
    factors, bends = [0.0], [0.0]
    for before, after, jump in zip(widths, widths[1:], jumps, strict=False):
        pivot = 2 * (before + after) - before * factors[-1]
        factors.append(after / pivot)
        bends.append((jump - before * bends[-1]) / pivot)
    bends.append(0.0)
    for knot in reversed(range(1, len(widths))):
        bends[knot] -= factors[knot] * bends[knot + 1]
    return np.array(bends)
