"""Rows made by hand, for testing outputs without a cleaner."""

from datetime import datetime

import numpy as np

from edge_runtime.block import Block
from edge_runtime.outputs.base import Rows, Setup
from firmware_bridge.stream import StreamInfo

STARTED = datetime(2026, 3, 4, 5, 6, 7)


def make_setup(rate=250.0, labels=("Fp1",), unit="uV", name="Cyton", **keywords):
    info = StreamInfo(name, rate, labels, unit)
    return Setup(info, 0.375, "litert", **({"live": False, "started": STARTED} | keywords))


def make_rows(raw, rate=250.0, positions=None, clean=None, eyes=np.nan, blinks=(), quality="ok", channels=1):
    raw = np.asarray(raw, float)
    positions = np.arange(len(raw)) if positions is None else np.asarray(positions)
    block = Block(
        raw,
        np.where(np.isnan(raw), np.nan, 1.0) if clean is None else np.asarray(clean, float),
        np.broadcast_to(eyes, raw.shape).astype(float),
        np.isin(positions, blinks),
        np.broadcast_to(quality, raw.shape).astype("<U10"),
    )
    return Rows(positions / rate, (block,) * channels)


def write_in_pieces(output, rows, size=32):
    for start in range(0, len(rows), size):
        output.write(rows.part(start, start + size))
