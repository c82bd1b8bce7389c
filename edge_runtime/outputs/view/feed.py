"""The last seconds of a run, and the update that brings a page level with them."""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.block import Block, join_blocks
from edge_runtime.outputs.base import Event, Rows, Setup

SECONDS = 11  # a little more than the page shows
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
BAND_SECONDS = 2


class Feed:
    """The recording only appends here. All other work is done in the thread of whoever asks."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._run = secrets.token_hex(8)  # lets a page tell a new run from the one that it was showing
        self._changed = threading.Condition()
        self._recent: deque[Rows] = deque()
        self._eyes: dict[str, str] = {}
        self._link_fault = ""
        self._held = 0.0
        self._ended = False

    def add_rows(self, rows: Rows) -> None:
        with self._changed:
            self._recent.append(rows)
            while self._recent[0].time[-1] < rows.time[-1] - SECONDS:
                self._recent.popleft()
            self._held = time.monotonic() - rows.taken_at + (len(rows) - 1) / self._setup.info.rate
            self._changed.notify_all()

    def add_event(self, event: Event) -> None:
        with self._changed:
            if event.kind in ("eyes_open", "eyes_closed"):
                self._eyes[event.channel] = event.kind.removeprefix("eyes_")
            elif event.kind in ("waiting", "disconnected"):
                self._link_fault = event.message or event.kind
            elif event.kind in ("connected", "reconnected"):
                self._link_fault = ""

    def end(self) -> None:
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def update(self, run: str, channel: int, after: int, patience: float) -> dict[str, object]:
        """What has come since sample number `after` of `run`. Waits a little if nothing has."""
        info = self._setup.info
        channel = channel if 0 <= channel < len(info.labels) else 0
        with self._changed:
            if run == self._run:
                self._changed.wait_for(lambda: self._ended or self._newest() > after, patience)
            else:
                after = -1
            recent = list(self._recent)
            update: dict[str, object] = {
                "run": self._run,
                "name": info.name,
                "simulated": info.simulated,
                "rate": info.rate,
                "unit": info.unit,
                "channels": info.labels,
                "channel": channel,
                "backend": self._setup.backend,
                "delay": self._setup.delay,
                "held": self._held if self._setup.live and recent and recent[-1].taken_at else None,
                "eyes": self._eyes.get(info.labels[channel]),
                "linkFault": self._link_fault,
                "ended": self._ended,
            }
        return update | _signal(recent, channel, after, info.rate)

    def _newest(self) -> int:
        return round(self._recent[-1].time[-1] * self._setup.info.rate) if self._recent else -1


def _signal(recent: Sequence[Rows], channel: int, after: int, rate: float) -> dict[str, object]:
    if not recent:
        return {"places": [], "raw": [], "clean": [], "blinkPlaces": [], "doubtful": []}
    end, totals = recent[-1].time[-1], recent[-1].totals
    since = max(end - SECONDS, min(after / rate, end - BAND_SECONDS))
    recent = [rows for rows in recent if rows.time[-1] >= since]
    places = np.rint(np.concatenate([rows.time for rows in recent]) * rate).astype(np.int64)
    block = join_blocks([rows.blocks[channel] for rows in recent])
    new = places > max(after, (end - SECONDS) * rate)
    return {
        "places": places[new].tolist(),
        "raw": _numbers(block.raw[new]),
        "clean": _numbers(block.clean[new]),
        "doubtful": (block.quality[new] != "ok").astype(int).tolist(),
        "blinkPlaces": places[new & block.blink].tolist(),
        "quality": str(block.quality[-1]),
        "eyesClosed": _numbers(block.eyes_closed[-1:])[0],
        "bands": _bands(block, rate),
        "samples": totals.samples,
        "lost": totals.lost,
        "reconnections": totals.reconnections,
        "blinks": totals.blinks,
    }


def _numbers(values: Floats) -> list[float | None]:
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in values.tolist()]


def _bands(block: Block, rate: float) -> dict[str, object] | None:
    length = round(BAND_SECONDS * rate)
    raw, clean = block.raw[-length:], block.clean[-length:]
    if len(raw) < length or not np.all(np.abs([raw, clean]) < 1e30):
        return None
    return {
        name: {"low": low, "high": high, "raw": before, "clean": after}
        for (name, (low, high)), before, after in zip(
            BANDS.items(), band_powers(raw, rate), band_powers(clean, rate), strict=True
        )
    }


def band_powers(values: Floats, rate: float) -> list[float]:
    """Mean square in each band, from one Hann window."""
    window = np.hanning(len(values))
    ramp = np.linspace(-1, 1, len(values))
    level = values - values.mean() - ramp * (values @ ramp) / (ramp @ ramp)
    power = 2 * np.abs(np.fft.rfft(level * window)) ** 2 / (len(values) * (window @ window))
    frequency = np.fft.rfftfreq(len(values), 1 / rate)
    return [float(power[(frequency >= low) & (frequency < high)].sum()) for low, high in BANDS.values()]
