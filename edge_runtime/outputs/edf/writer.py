"""Rows as a continuous EDF+ or BDF+ file. Missing samples are filled in, and annotated as gaps."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_runtime.arrays import Floats
from edge_runtime.outputs.base import Event, Rows, Setup, runs
from edge_runtime.outputs.edf.annotations import Annotations
from edge_runtime.outputs.edf.layout import Layout
from edge_runtime.outputs.edf.ranging import Ranging
from edge_runtime.outputs.edf.records import RecordFile
from edge_runtime.outputs.edf.scale import LARGEST_VALUE, Scale
from edge_runtime.outputs.findings import Findings
from firmware_bridge.errors import RunError

LONGEST_GAP = 24 * 3600  # seconds; filling more, after a wrong timestamp say, could fill the disk
SAMPLES_PER_FILL = 16384


class EdfFile:
    def __init__(self, path: Path, setup: Setup, overwrite: bool, warn: Callable[[str], None]) -> None:
        self._name = path.name
        self._rate = setup.info.rate
        self._unit = setup.info.unit
        self._warn = warn
        self._warned = False
        self._layout = layout = Layout(setup, width=3 if path.suffix.lower() == ".bdf" else 2)
        self._findings = Findings(setup.info)
        self._labels = setup.info.labels
        self._suffixes = [""] if len(layout.labels) == 1 else [f" {label}" for label in layout.labels]
        self._eyes: dict[int, str] = {}  # by channel
        self._annotations = Annotations()
        self._ranges = [
            Ranging(layout.width, setup.info.unit == "uV", has_offset=signal % 2 == 0)
            for signal in range(layout.signals)
        ]
        self._first: int | None = None  # the run's position of this file's first sample
        self._length = 0  # samples so far, filled ones included
        self._held = np.full(len(self._labels), np.nan)  # each channel's latest raw value
        self._unwritten: Floats = np.empty((layout.signals, 0))
        self._failed = False
        self._file = RecordFile(path, layout, self._scales(), overwrite)

    def write(self, rows: Rows) -> None:
        positions = rows.positions(self._rate)
        if self._first is None:
            self._first = int(positions[0])
        for start, end in runs(positions - np.arange(len(positions))):
            run = rows.part(start, end)
            missing = int(positions[start]) - self._first - self._length
            self._fill_gap(missing)
            # The eye state is taken to last through a short gap, but not through a long one.
            since = self._length - (missing if missing <= self._rate else 0)
            self._annotate_events(run, origin=self._first / self._rate, start=since / self._rate)
            for channel, block in enumerate(run.blocks):
                self._annotate_quality(channel, block.quality, block.raw)
            self._append(np.array([values for block in run.blocks for values in (block.raw, block.clean)]))

    def event(self, event: Event) -> None:
        if event.kind == "disconnected":  # no later row may come to prompt a sync
            self._file.sync()

    def close(self) -> None:
        try:
            if self._length and not self._failed:
                self._pad()
        finally:
            self._file.close()

    def _pad(self) -> None:
        """Complete the last record, and add more while annotations still lack a place."""
        while self._unwritten.size or self._annotations:
            missing = self._layout.samples - self._unwritten.shape[1]
            self._cover("padding", "BAD_ACQ_SKIP", 0, missing)  # MNE's name for it
            self._append(np.full((self._layout.signals, missing), np.nan))

    def _fill_gap(self, missing: int) -> None:
        if missing > LONGEST_GAP * self._rate:
            raise RunError(
                f"{self._name} cannot hold a gap of {missing / self._rate / 3600:.0f} hours, "
                "since EDF+ must fill it in: use --rotate, or a .csv output"
            )
        for done in range(0, missing, SAMPLES_PER_FILL):
            count = min(SAMPLES_PER_FILL, missing - done)
            self._cover("gap", "gap", 0, count)
            self._append(np.full((self._layout.signals, count), np.nan))

    def _annotate_events(self, rows: Rows, origin: float, start: float) -> None:
        """Found here rather than taken from the session, so that each rotated file has its own."""
        since = dict.fromkeys(self._eyes, start)
        for event in self._findings.in_rows(rows):
            if event.kind == "gap":
                continue
            channel, time = self._labels.index(event.channel), event.time - origin
            if event.kind == "blink":
                self._annotations.mark("blink" + self._suffixes[channel], time)
                continue
            if channel in self._eyes and time > since[channel]:
                self._annotations.cover(("eyes", channel), self._eyes[channel], since[channel], time)
            self._eyes[channel], since[channel] = event.kind + self._suffixes[channel], time
        end = float(rows.time[-1]) - origin + 1 / self._rate
        for channel, text in self._eyes.items():
            self._annotations.cover(("eyes", channel), text, since[channel], end)

    def _annotate_quality(self, channel: int, quality: NDArray[np.str_], raw: Floats) -> None:
        # Only what is filled in is called a gap here, so that a reader can take it out again.
        texts = np.where(np.isfinite(raw), np.where(quality == "gap", "ok", quality), "gap")
        for start, end in runs(texts):
            if texts[start] != "ok":
                self._cover(("quality", channel), f"{texts[start]}{self._suffixes[channel]}", start, end)

    def _cover(self, track: object, text: str, start: int, end: int) -> None:
        """Annotate samples that are counted from the next one to be appended."""
        self._annotations.cover(
            track, text, (self._length + start) / self._rate, (self._length + end) / self._rate
        )

    def _append(self, signals: Floats) -> None:
        self._length += signals.shape[1]
        pending = np.hstack([self._unwritten, self._filled(signals)])
        whole = pending.shape[1] - pending.shape[1] % self._layout.samples
        self._unwritten = pending[:, whole:]
        if whole:
            records = pending[:, :whole].reshape(self._layout.signals, -1, self._layout.samples)
            for ranging, values in zip(self._ranges, records, strict=True):
                ranging.admit(values)
                self._report_losses(ranging, values)
            try:
                self._file.append(records, self._scales(), self._annotations)
            except OSError:
                self._failed = True
                raise

    def _filled(self, signals: Floats) -> Floats:
        """Where there is no value, `raw` holds its last one, if it has had one, and `clean` is zero."""
        known = np.isfinite(signals)
        filled = np.where(known, np.clip(signals, -LARGEST_VALUE, LARGEST_VALUE), 0.0)
        for channel, (raw, has_value) in enumerate(zip(filled[::2], known[::2], strict=True)):
            if not has_value.all():
                latest = np.maximum.accumulate(np.where(has_value, np.arange(len(raw)), -1))
                raw[:] = np.where(latest < 0, self._held[channel], raw[latest])
            self._held[channel] = raw[-1]
        return filled

    def _report_losses(self, ranging: Ranging, records: Floats) -> None:
        scale = ranging.scale
        outside = ((records < float(scale.low)) | (records > float(scale.high))).any(axis=1)
        seconds = self._layout.samples / self._rate
        for record in self._file.records + np.flatnonzero(outside):
            self._annotations.cover(ranging, "out_of_range", record * seconds, (record + 1) * seconds)
        if (ranging.coarse or outside.any()) and not self._warned:
            self._warned = True
            loss = (
                f"its steps are now {scale.step:f} {self._unit}".strip()
                if ranging.coarse
                else "a spike is cut off"
            )
            better = ".bdf or .csv" if self._layout.width == 2 else ".csv"
            self._warn(
                f"{self._name}: the signal spans more than {8 * self._layout.width} bits hold, so {loss}. "
                f"A {better} output keeps it all"
            )

    def _scales(self) -> list[Scale]:
        return [ranging.scale for ranging in self._ranges]
