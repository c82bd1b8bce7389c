"""A corpus on disk: `DIR/corpus/manifest.csv`, with one row per channel of the EDF files beside it."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from firmware_bridge.errors import UsageError

COLUMNS = ("file", "channel", "source", "subject", "split", "roles")
SPLITS = ("train", "val", "test")


@dataclass(frozen=True)
class Label:
    text: str  # eyes_open, eyes_closed, blink or muscle
    start: float  # seconds
    end: float


@dataclass(frozen=True)
class Recording:
    samples: NDArray[np.float64]
    rate: float
    labels: tuple[Label, ...]


@dataclass(frozen=True)
class Entry:
    """One channel of one file."""

    path: Path
    channel: str
    source: str
    subject: str
    split: str
    roles: frozenset[str]

    def read(self) -> Recording:
        try:
            edf = edfio.read_edf(self.path)
            signal = edf.get_signal(self.channel)
            labels = (Label(a.text, a.onset, a.onset + (a.duration or 0.0)) for a in edf.annotations)
            return Recording(np.array(signal.data), signal.sampling_frequency, tuple(labels))
        except (OSError, ValueError, IndexError) as error:
            raise UsageError(
                f"cannot read channel {self.channel!r} of {self.path}: {error}. Correct its row in manifest.csv"
            ) from error


def read_manifest(data: Path) -> list[Entry]:
    path = data / "corpus" / "manifest.csv"
    if not path.is_file():
        raise UsageError(f"{path} does not exist: --data takes a folder laid out as in docs/training.md")
    rows = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))
    missing = [column for column in COLUMNS if column not in (rows.fieldnames or ())]
    if missing:
        raise UsageError(f"{path} lacks the column {missing[0]!r}: its header needs {', '.join(COLUMNS)}")
    entries = []
    for row in rows:
        file, channel, source, subject, split, roles = ((row[column] or "").strip() for column in COLUMNS)
        if split not in SPLITS:
            raise UsageError(f"{path}, line {rows.line_num}: split {split!r} is none of {', '.join(SPLITS)}")
        entries.append(Entry(path.parent / file, channel, source, subject, split, frozenset(roles.split())))
    return entries
