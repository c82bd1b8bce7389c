"""Rows as CSV."""

import csv
import io
from pathlib import Path

from edge_runtime.arrays import Floats
from edge_runtime.outputs.base import Event, Rows, Setup, column_names
from edge_runtime.outputs.disk import DurableFile

COLUMNS = ("raw", "clean", "eyes_closed", "blink", "quality")


class CsvFile:
    def __init__(self, path: Path | None, setup: Setup, overwrite: bool = False) -> None:
        by_channel = zip(*(column_names(column, setup.info.labels) for column in COLUMNS), strict=True)
        names = ["time", *(" ".join(name.split()) for channel in by_channel for name in channel)]
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(names)
        self._header = header.getvalue().encode(errors="replace")
        self._file = DurableFile(path, overwrite)

    def write(self, rows: Rows) -> None:
        columns = [_cells(rows.time, ".6f")]
        for block in rows.blocks:
            columns += [
                _cells(block.raw, ""),  # the shortest text that reads back as the same number
                _cells(block.clean, ".6g"),
                _cells(block.eyes_closed, ".3f"),
                ["1" if blink else "0" for blink in block.blink.tolist()],
                block.quality.tolist(),
            ]
        self._append("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
        self._file.sync_if_due()

    def event(self, event: Event) -> None:
        if event.kind == "disconnected":  # no later row may come to prompt a sync
            self._file.sync()

    def close(self) -> None:
        try:
            self._append("")
        finally:
            self._file.close()

    def _append(self, lines: str) -> None:
        header, self._header = self._header, b""
        self._file.append(header + lines.encode())


def _cells(values: Floats, style: str) -> list[str]:
    return [format(value, style) if value == value else "" for value in values.tolist()]  # NaN is empty
