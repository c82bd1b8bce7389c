"""What a person at the terminal sees: one line that is redrawn, with messages above it."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from edge_runtime.outputs.base import Event, Rows, Setup, Totals

REDRAW_INTERVAL = 0.2  # seconds
PROGRESS_AFTER = 1.0  # seconds; a file that is done sooner needs no bar
ERASE_LINE = "\r\x1b[K"
UNITS = {"uV": "µV", "counts": "converter counts", "": "the source's own units"}


class Status:
    """It prints from a thread of its own, since a paused terminal blocks whoever writes to it."""

    def __init__(
        self, setup: Setup, recording: bool, redraw: bool, progress: Callable[[], float] | None = None
    ) -> None:
        self._setup = setup
        self._recording = recording
        self._redraw = redraw
        self._progress = progress
        self._began = time.monotonic()
        self._latest: Rows | None = None
        self._eyes = "?"
        self._link_down = False
        self._messages: deque[str] = deque(maxlen=1000)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._draw_until_closed, name="status", daemon=True)

    def start(self, opening_lines: Sequence[str]) -> None:
        self._messages.extendleft(reversed(opening_lines))
        self._thread.start()

    def say(self, message: str) -> None:
        self._messages.append(message)

    def write(self, rows: Rows) -> None:
        self._latest = rows

    def event(self, event: Event) -> None:
        if event.kind in ("eyes_open", "eyes_closed") and event.channel == self._setup.info.labels[0]:
            self._eyes = event.kind.removeprefix("eyes_")
        elif event.message:
            self._link_down = event.kind in ("waiting", "disconnected")
            self.say(event.message)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=5)

    def line(self, width: int) -> str:
        rows, info = self._latest, self._setup.info
        totals = rows.totals if rows else Totals()
        quality = "link down" if self._link_down else str(rows.blocks[0].quality[-1]) if rows else "warmup"
        state = "REC" if self._recording else "not recording"
        parts = [
            "simulated" if info.simulated else "",
            f"{state} {clock(rows.time[-1] if rows else 0)}",
            f"eyes {self._eyes if quality == 'ok' else '?'}",
            f"blinks {totals.blinks}",
            f"signal {quality}",
            f"lost {totals.lost}" if totals.lost else "",
            f"delay {self._setup.delay * 1000:.0f} ms",
        ]
        lines = (gap.join(filter(None, parts)) for gap in (" | ", "  "))
        return next((line for line in lines if len(line) <= width), _squeezed(parts)[:width])

    def _progress_bar(self, fraction: float, width: int) -> str:
        elapsed = time.monotonic() - self._began
        if elapsed < PROGRESS_AFTER:
            return ""
        from tqdm import tqdm

        done = clock(self._latest.time[-1] if self._latest else 0)
        style = "{percentage:3.0f}%|{bar}| " + done + " cleaned, {remaining} to go"
        return tqdm.format_meter(fraction, 1, elapsed, ncols=width, ascii=True, bar_format=style)

    def _draw_until_closed(self) -> None:
        erase = ERASE_LINE if self._redraw else ""
        closed = False
        while not closed:
            closed = self._closed.is_set()
            text = erase
            while self._messages:
                text += printable(self._messages.popleft()) + "\n"
            if self._redraw and not closed:
                width = _terminal_width() - 1
                text += self._progress_bar(self._progress(), width) if self._progress else self.line(width)
            if text:
                _write(text)
            self._closed.wait(REDRAW_INTERVAL)


def introduction(setup: Setup, channel_count: int) -> str:
    info = setup.info
    name = (
        f"{info.name} (simulated)" if info.simulated and "simulated" not in info.name.lower() else info.name
    )
    if len(info.labels) > 1:
        channels = f"channels {', '.join(info.labels)}"
    else:
        channels = f"channel {info.labels[0]}" + (f" (one of {channel_count})" if channel_count > 1 else "")
    return (
        f"{name}: {channels} at {info.rate:g} Hz, in {UNITS[info.unit]}; "
        f"{setup.backend} back end, delay {setup.delay * 1000:.0f} ms"
    )


def summary(totals: Totals, rate: float) -> str:
    return (
        f"{totals.samples} samples ({clock(totals.samples / rate)}), {totals.lost} lost, "
        f"{_counted(totals.reconnections, 'reconnection')}, {_counted(totals.blinks, 'blink')}"
    )


def tell(message: str) -> None:
    """Print one line of status while no `Status` is drawing."""
    _write(printable(message) + "\n")


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def printable(text: str) -> str:
    """Names come from devices and files, and must not steer the terminal. Only the bell may ring."""
    return "".join(char if char.isprintable() or char == "\a" else " " for char in text)


def _squeezed(parts: list[str]) -> str:
    return "  ".join(filter(None, parts)).replace("signal ", "").replace(" ms", "ms")


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _terminal_width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80


def _write(text: str) -> None:
    with suppress(OSError):  # a terminal that has gone must not end the recording
        sys.stderr.write(text)
        sys.stderr.flush()
