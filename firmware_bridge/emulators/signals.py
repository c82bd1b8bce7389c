"""What an emulated headset measures: the simulated signal, or a recording."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from firmware_bridge.errors import UsageError
from firmware_bridge.protocols.base import Emulator, Values
from firmware_bridge.simulation import simulate_forever
from firmware_bridge.stream import Samples, Source

CHUNKS_A_SECOND = 60
LARGEST_OFFSET = 200  # µV; a headset that passes no DC would only clip on more


def simulated(headset: Emulator) -> Iterator[Values]:
    """Each channel is a little weaker than the one before, so that they can be told apart."""
    gains = 0.95 ** np.arange(headset.channels)
    return (np.outer(signal, gains) for signal in simulate_forever(headset.rate))


def recorded(source: Source, headset: Emulator, channel: str | None) -> Values:
    """The recording at the headset's rate. Its channels fill the headset's, from the chosen one on."""
    labels = source.info.labels
    columns = (_first_column(labels, channel, headset.channels) + np.arange(headset.channels)) % len(labels)
    pieces = [item.values[:, columns] for item in source if isinstance(item, Samples)]
    values = np.concatenate([np.empty((0, len(columns))), *pieces])
    for signal in values.T:
        known = np.flatnonzero(np.isfinite(signal))
        if len(known) < 2:
            raise UsageError(f"{source.info.name} has a channel without samples: choose another --channel")
        signal[:] = np.interp(np.arange(len(signal)), known, signal[known])  # no protocol can send a hole
        if not headset.passes_dc and abs(offset := np.median(signal)) > LARGEST_OFFSET:
            signal -= offset
    if source.info.rate == headset.rate:
        return values
    return _resample(values, max(round(len(values) * headset.rate / source.info.rate), 2))


def in_chunks(pieces: Iterable[Values], headset: Emulator, seconds: float | None) -> Iterator[Values]:
    """Cut the signal as the headset sends it. A last packet that would not be full is left out."""
    block = headset.block
    size = block * max(round(headset.rate / CHUNKS_A_SECOND / block), 1)
    remaining = np.inf if seconds is None else np.ceil(seconds * headset.rate / block) * block
    rest = np.empty((0, headset.channels))
    for piece in pieces:
        rest = np.concatenate([rest, piece[: int(min(remaining, len(piece)))]])
        remaining -= len(piece)
        while len(rest) >= size:
            yield rest[:size]
            rest = rest[size:]
        if remaining <= 0:
            break
    if len(rest) >= block:
        yield rest[: len(rest) - len(rest) % block]


def _first_column(labels: tuple[str, ...], channel: str | None, channels: int) -> int:
    names = [label.lower() for label in labels]
    if channel is None:
        forehead = [column for column, name in enumerate(names) if re.search(r"\b(fp|af)[\dz]", name)]
        return forehead[0] if forehead and channels == 1 else 0
    for choices in (names, [str(number) for number in range(1, len(names) + 1)]):
        if channel.lower() in choices:
            return choices.index(channel.lower())
    raise UsageError(
        f"there is no channel {channel!r}: choose from {', '.join(labels)}, or 1 to {len(labels)}"
    )


def _resample(values: Values, length: int) -> Values:
    # A Fourier transform joins the two ends, so take out the line between them first.
    trend = np.linspace(values[0], values[-1], len(values))
    resampled = np.fft.irfft(np.fft.rfft(values - trend, axis=0), length, axis=0) * (length / len(values))
    return np.add(resampled, np.linspace(values[0], values[-1], length), dtype=np.float64)
