"""Readers of the files that users bring."""

from pathlib import Path

from edge_runtime.formats.edf import EdfFile, is_edf
from edge_runtime.formats.source import FileSource
from edge_runtime.formats.table import TableFile
from firmware_bridge.errors import UsageError

__all__ = ["open_file"]

# A test of a file's first bytes, and its reader. Whatever none of them claims is read as a table of text.
READERS = ((is_edf, EdfFile),)


def open_file(path: str | Path, rate: float | None = None, unit: str | None = None) -> FileSource:
    """Open a recording by its content. `rate` (Hz) and `unit` (uV, mV, V) fill in what it does not tell."""
    path = Path(path)
    try:
        file = path.open("rb")
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}. Check the name given to --input") from error
    try:
        start = file.peek(256)
        reader = next((reader for claims, reader in READERS if claims(start)), TableFile)
        return reader(path, file, rate, unit)
    except BaseException:
        file.close()
        raise
