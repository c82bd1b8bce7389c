"""Lines of text, as Arduino sketches print them: `512`, `512,498` or `left:512 right:498`."""

import math
import re
from collections import Counter

import numpy as np

from firmware_bridge.errors import RunError
from firmware_bridge.links.probe import Probe
from firmware_bridge.links.rate import measure_rate
from firmware_bridge.protocols.base import (
    Connection,
    SerialEmulator,
    SerialHeadset,
    Values,
    count_samples,
    numbered,
)
from firmware_bridge.stream import Samples, StreamInfo

LONGEST_LINE = 1024
LINES_TO_RECOGNISE = 8
NUMBER = rb"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|ovf)"
FIELD = re.compile(rb"[ \t,;>]*(?:([a-z_][\w .-]{0,31}?) *[:=] *)?(" + NUMBER + rb")(?:[ \t,;]+|$)", re.I)
LINE_END = re.compile(rb"[\r\n]")
NOT_EEG = re.compile(r"t|n|ms|us|millis|micros|time.*|count.*|index|seq.*", re.I)

Layout = tuple[str, ...]  # each column's label, which may be empty


def parse_line(line: bytes) -> tuple[Layout, list[float]] | None:
    if len(line) > LONGEST_LINE:
        return None
    labels, values = [], []
    position = 0
    while position < len(line):
        field = FIELD.match(line, position)
        if field is None:
            return None
        value = math.nan if field[2].lower().endswith(b"ovf") else float(field[2])  # Arduino's overflow
        labels.append((field[1] or b"").decode())
        values.append(value if math.isfinite(value) else math.nan)
        position = field.end()
    return (tuple(labels), values) if values else None


def find_layout(data: bytes) -> Layout | None:
    """The layout of most lines, once there are enough of them."""
    lines = [line for line in LINE_END.split(data)[1:-1] if line][-8 * LINES_TO_RECOGNISE :]
    layouts = Counter(parsed[0] for line in lines if (parsed := parse_line(line)))
    for layout, count in layouts.most_common(1):
        if count >= max(LINES_TO_RECOGNISE, len(lines) / 3):
            return layout
    return None


class TextDecoder:
    wrap = 0

    def __init__(self, layout: Layout, rate: float) -> None:
        self._layout = layout
        every = range(len(layout))
        self._columns = [column for column in every if not NOT_EEG.fullmatch(layout[column])] or list(every)
        labels = zip(self._columns, numbered(len(self._columns)), strict=True)
        self.info = StreamInfo("Text lines", rate, tuple(layout[i] or number for i, number in labels), "")
        self._buffer = b""
        self._first_line = True  # we may have joined it half-way
        self._started = False
        self._lost = 0

    def feed(self, data: bytes) -> list[Samples]:
        *lines, rest = LINE_END.split(self._buffer + data)
        self._buffer = rest[: LONGEST_LINE + 1]
        if lines and self._first_line:
            self._first_line = False
            del lines[0]
        runs: list[tuple[int, list[list[float]]]] = []
        for line in lines:
            parsed = parse_line(line)
            if parsed and parsed[0] == self._layout:
                if self._lost or not runs:
                    runs.append((self._lost, []))
                runs[-1][1].append(parsed[1])
                self._started, self._lost = True, 0
            elif self._started and self._was_sample(line[: LONGEST_LINE + 1]):
                self._lost += 1
        return [Samples(np.array(rows)[:, self._columns], lost) for lost, rows in runs]

    def _was_sample(self, line: bytes) -> bool:
        """A damaged sample has digits, and no words but its labels. Anything else is a message."""
        words = re.findall(rb"[A-Za-z]{3,}", line)
        labels = " ".join(self._layout).encode()
        return bool(re.search(rb"\d", line)) and all(word in labels for word in words)


def start(probe: Probe) -> Connection:
    layout = find_layout(probe.recent)
    if layout is None:
        raise RunError(f"{probe.link.name} sends no lines of numbers: check --baud and the sketch")
    rate = probe.rate
    if rate is None:
        counter = TextDecoder(layout, math.nan)
        rate = measure_rate(probe, lambda data: count_samples(counter.feed(data)))
    return Connection(probe.link, TextDecoder(layout, rate), bytes(probe.heard))


class TextEmulator(SerialEmulator):
    rate = 256
    streaming = True
    passes_dc = True

    def __init__(self) -> None:
        self._lead = "\r\n"  # readers drop the first line, so let it be an empty one

    def command(self, data: bytes) -> bytes:
        return b""

    def encode(self, microvolts: Values) -> bytes:
        lead, self._lead = self._lead, ""
        return (lead + "".join(f"{value:.2f}\r\n" for value in microvolts[:, 0])).encode()


TEXT = SerialHeadset(
    (115200, 57600, 230400, 9600, 38400, 19200, 250000, 500000, 921600),
    lambda data: find_layout(data) is not None,
    start,
    TextEmulator,
)
