"""Pisarenko's harmonic decomposition, and the ocular detector's features that are made from it."""

from functools import cache

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from edge_runtime.arrays import Floats

WAVELET, LEVELS = "db4", 5
ORDER, BINS = 5, 32
FEATURES = (LEVELS + 1) * BINS
TINY = 1e-9


def pseudo_spectrum(signal: Floats, order: int, bins: int) -> Floats:
    """Along the last axis, at the centres of `bins` equal bands up to half the rate.

    An order of 2k + 1 finds k tones: the weakest eigenvector of the lags' correlation is blind to them.
    """
    lags = sliding_window_view(signal.astype(np.float64), order, axis=-1)
    noise = np.linalg.eigh(lags.swapaxes(-1, -2) @ lags)[1][..., 0]
    return np.asarray(1 / (np.abs(noise @ _steering(order, bins)) ** 2 + TINY))


@cache
def _steering(order: int, bins: int) -> np.ndarray:
    return np.asarray(np.exp(-1j * np.pi * np.outer(np.arange(order), np.arange(bins) + 0.5) / bins))


def band_spectra(windows: Floats) -> Floats:
    """The log pseudo-spectrum of each wavelet band. It has no scale of its own, so it takes the band's."""
    spectra = []
    for band in pywt.wavedec(windows, WAVELET, mode="periodization", level=LEVELS):
        spectrum = np.log10(pseudo_spectrum(band, ORDER, BINS))
        level = np.log10(np.mean(band**2, axis=-1, keepdims=True) + TINY)
        spectra.append(spectrum - spectrum.mean(axis=-1, keepdims=True) + level)
    return np.concatenate(spectra, axis=-1)
