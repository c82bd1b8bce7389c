"""Unbuffered writing, so that what an output was given survives the process and a power cut."""

import os
import stat
import time
from contextlib import suppress
from pathlib import Path

SYNC_INTERVAL = 0.5  # seconds
STANDARD_OUTPUT = 1


class DurableFile:
    """A file, a device or a pipe. No path means standard output."""

    def __init__(self, path: Path | None, overwrite: bool = False) -> None:
        if path is None:
            self._descriptor = os.dup(STANDARD_OUTPUT)
        else:
            replace = os.O_TRUNC if overwrite or is_stream(path) else os.O_EXCL
            self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | replace, 0o666)
        self._regular = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        self._synced = time.monotonic()
        if path is not None and self._regular:
            sync_folder(path.parent)

    def append(self, data: bytes, unit: int | None = None) -> None:
        """If the disk fills, the file ends on a whole line, or on a whole `unit` of bytes."""
        written = 0
        try:
            while written < len(data):
                written += os.write(self._descriptor, data[written : written + 65536])
        except OSError:
            whole = written - written % unit if unit else data.rfind(b"\n", 0, written) + 1
            if self._regular and whole < written:
                with suppress(OSError):
                    end = os.lseek(self._descriptor, whole - written, os.SEEK_CUR)
                    os.ftruncate(self._descriptor, end)
            raise

    def overwrite(self, offset: int, data: bytes) -> None:
        os.pwrite(self._descriptor, data, offset)

    def size(self) -> int:
        return os.fstat(self._descriptor).st_size

    def sync(self) -> None:
        if self._regular:
            os.fsync(self._descriptor)
        self._synced = time.monotonic()

    def sync_if_due(self) -> None:
        if time.monotonic() - self._synced >= SYNC_INTERVAL:
            self.sync()

    def close(self) -> None:
        try:
            self.sync()
        finally:
            os.close(self._descriptor)


def is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null: it exists, but holds nothing that could be replaced."""
    return path.is_fifo() or path.is_char_device()


def sync_folder(folder: Path) -> None:
    """A new name is only safe from a power cut once its folder is synced. Not every file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
