"""The header, and where everything lies in the file."""

import math
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from edge_runtime.outputs.base import Setup, column_names
from edge_runtime.outputs.edf.scale import Scale, header_number

VERSION = 1
RECORD_COUNT_OFFSET = 236
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Layout:
    """Each record holds raw and clean for every channel in turn, then annotations."""

    def __init__(self, setup: Setup, width: int) -> None:
        self.width = width  # bytes per sample
        self.samples, self.duration = _record_length(setup.info.rate)
        self.labels = _short_labels(setup.info.labels)
        self.signals = 2 * len(self.labels)
        self.signal_bytes = self.samples * width
        self.annotation_bytes = 90 + 60 * len(self.labels)
        self.record_bytes = self.signals * self.signal_bytes + self.annotation_bytes
        self.header_bytes = 256 * (self.signals + 2)
        self._setup = setup

    def annotation_offset(self, record: int) -> int:
        return self.header_bytes + (record + 1) * self.record_bytes - self.annotation_bytes

    def header(self, scales: Sequence[Scale], records: int) -> bytes:
        info, started = self._setup.info, self._setup.started
        kind = "EDF" if self.width == 2 else "BDF"
        date = f"{started.day:02}-{MONTHS[started.month - 1]}-{started.year}"
        source = f"simulated: {info.name}" if info.simulated else info.name
        settings = " ".join(f"{name}={value}" for name, value in self._setup.settings.items())
        settings = f"delay={self._setup.delay * 1000:.0f}ms backend={self._setup.backend} {settings}"
        names = zip(column_names("raw", self.labels), column_names("clean", self.labels), strict=True)
        full_scale = 1 << 8 * self.width - 1
        # Each entry: the field's width, its value for each signal, and its value for the annotations.
        fields: list[tuple[int, Sequence[object], object]] = [
            (16, [name for pair in names for name in pair], f"{kind} Annotations"),
            (80, [f"{label} ({source})" for label in info.labels for _ in range(2)], ""),
            (8, [info.unit] * self.signals, ""),
            (8, [header_number(scale.low) for scale in scales], -1),
            (8, [header_number(scale.high) for scale in scales], 1),
            (8, [-scale.limit for scale in scales], -full_scale),
            (8, [scale.limit for scale in scales], full_scale - 1),
            (80, ["", settings] * len(self.labels), ""),
            (8, [self.samples] * self.signals, self.annotation_bytes // self.width),
            (32, [""] * self.signals, ""),
        ]
        parts = [
            b"0       " if kind == "EDF" else b"\xffBIOSEMI",
            field("X X X X", 80),
            field(f"Startdate {date} X X edge-clean format={VERSION}", 80),
            field(f"{started:%d.%m.%y%H.%M.%S}", 16),
            field(self.header_bytes, 8),
            field(f"{kind}+C", 44),
            field(records, 8),
            field(self.duration, 8),
            field(self.signals + 1, 4),
        ]
        parts += [field(value, size) for size, values, last in fields for value in (*values, last)]
        return b"".join(parts)


def field(value: object, size: int) -> bytes:
    return _printable(str(value))[:size].ljust(size).encode()


def _printable(text: str) -> str:
    """A header may hold nothing but printable ASCII."""
    letters = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return "".join(char if " " <= char <= "~" else "?" for char in letters)


def _short_labels(labels: tuple[str, ...]) -> tuple[str, ...]:
    """Labels that still differ with `clean_` before them in 16 characters, or else numbers."""
    short = tuple(_printable(label)[:10].strip() for label in labels)
    return short if len(set(short)) == len(short) else tuple(str(n + 1) for n in range(len(labels)))


def _record_length(rate: float) -> tuple[int, Decimal]:
    """Samples and seconds per record: short, since a crash loses the record being filled.

    Readers take the rate to be their ratio, and the seconds must fit in eight characters.
    """
    usual = [round(rate / 2), round(rate)]
    counts = [*usual, *range(math.ceil(rate / 4), math.ceil(rate))]
    count = min(counts, key=lambda count: abs(count / round(count / rate, 6) - rate))
    return count, Decimal(f"{count / rate:.6f}").normalize()
