"""Morlet wavelet preprocessing: transform, cap what stands out at each scale, and sum the scales again."""

from functools import cache

import numpy as np

from edge_runtime.arrays import Floats

FREQUENCIES = np.geomspace(3, 38, 16)  # Hz
CYCLES = 6.0
CAP = 3.0  # times a scale's median magnitude; steady noise stays below it 998 times in 1,000
DECIMATION = 2


@cache
def _wavelets(steps: int, rate: float) -> Floats:
    """Their spectra. Neighbours overlap, so they are weighed to sum to one within the band."""
    frequencies = np.arange(steps // DECIMATION) * rate / steps
    bank = np.exp(-0.5 * (CYCLES * (frequencies / FREQUENCIES[:, None] - 1)) ** 2)
    return np.asarray(bank / bank.sum(axis=0).clip(min=1.0), np.float32)


def morlet_clean(windows: Floats, rate: float) -> Floats:
    """Along the last axis: the signal without drift and bursts, at half the rate and unit RMS."""
    steps = windows.shape[-1]
    spectrum = np.fft.rfft(windows)[..., None, : steps // DECIMATION]
    coefficients = np.fft.ifft(spectrum * _wavelets(steps, rate))
    magnitudes = np.abs(coefficients)
    middle = magnitudes.shape[-1] // 2
    caps = CAP * np.partition(magnitudes, middle)[..., middle, None]
    cleaned = (coefficients.real * np.minimum(caps / (magnitudes + 1e-20), 1)).sum(axis=-2)
    return np.asarray(cleaned / (cleaned.std(axis=-1, keepdims=True) + 1e-20), np.float32)
