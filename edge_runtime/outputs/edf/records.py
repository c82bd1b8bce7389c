"""The file itself: appends whole records, and rewrites the earlier ones when a scale changes."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.outputs.disk import DurableFile, sync_folder
from edge_runtime.outputs.edf.annotations import Annotations
from edge_runtime.outputs.edf.layout import RECORD_COUNT_OFFSET, Layout, field
from edge_runtime.outputs.edf.scale import Scale, pack, unpack

RECORDS_PER_COPY = 256


class RecordFile:
    def __init__(self, path: Path, layout: Layout, scales: list[Scale], overwrite: bool) -> None:
        self.records = 0
        self._layout = layout
        self._scales = scales
        self._file = DurableFile(path, overwrite)
        self._path = path.resolve()
        try:
            self._file.append(layout.header(scales, 0), unit=layout.header_bytes)
        except OSError:
            self._file.close()
            raise

    def append(self, signals: Floats, scales: list[Scale], annotations: Annotations) -> None:
        """Write (signals, records, samples)."""
        layout = self._layout
        if scales != self._scales:
            self._rescale(scales)
        notes = b"".join(
            annotations.fill_record(
                record * layout.duration,
                (record + 1) * layout.duration,
                layout.annotation_offset(record),
                layout.annotation_bytes,
            )
            for record in range(self.records, self.records + signals.shape[1])
        )
        parts = [pack(s.to_digital(values), layout.width) for s, values in zip(scales, signals, strict=True)]
        parts.append(np.frombuffer(notes, np.uint8).reshape(-1, layout.annotation_bytes))
        try:
            self._file.append(np.hstack(parts).tobytes(), unit=layout.record_bytes)
            self.records += signals.shape[1]
        except OSError:  # a full disk may have taken some
            self.records = max(0, self._file.size() - layout.header_bytes) // layout.record_bytes
            raise
        finally:
            self._file.overwrite(RECORD_COUNT_OFFSET, field(self.records, 8))
        for offset, duration in annotations.corrections():
            self._file.overwrite(offset, duration)
        self._file.sync_if_due()

    def sync(self) -> None:
        self._file.sync()

    def close(self) -> None:
        self._file.close()

    def _rescale(self, scales: list[Scale]) -> None:
        if self.records:
            self._replace_with_copy(scales)
        else:
            self._file.overwrite(0, self._layout.header(scales, 0))
        self._scales = scales

    def _replace_with_copy(self, scales: list[Scale]) -> None:
        """The copy takes the file's place only when it is whole, so a crash leaves one or the other."""
        layout = self._layout
        with tempfile.NamedTemporaryFile(dir=self._path.parent, prefix=".rescaling-", delete=False) as made:
            temporary = Path(made.name)
        copy = DurableFile(temporary, overwrite=True)
        try:
            copy.append(layout.header(scales, self.records))
            with self._path.open("rb") as original:
                original.seek(layout.header_bytes)
                while data := original.read(RECORDS_PER_COPY * layout.record_bytes):
                    copy.append(self._converted(data, scales))
            copy.sync()
            with suppress(OSError):  # FAT has no permissions to copy
                shutil.copymode(self._path, temporary)
            temporary.replace(self._path)
        except OSError:
            temporary.unlink()
            copy.close()
            raise
        sync_folder(self._path.parent)
        replaced, self._file = self._file, copy
        replaced.close()

    def _converted(self, data: bytes, scales: list[Scale]) -> bytes:
        width, size = self._layout.width, self._layout.signal_bytes
        records = np.frombuffer(data, np.uint8).reshape(-1, self._layout.record_bytes).copy()
        for signal, (old, new) in enumerate(zip(self._scales, scales, strict=True)):
            if old != new:
                part = records[:, signal * size : (signal + 1) * size]
                part[:] = pack(new.to_digital(old.to_physical(unpack(part, width))), width)
        return records.tobytes()
