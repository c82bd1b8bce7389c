"""Annotations that are complete on disk at every moment.

A stretch, such as closed eyes, is written when it begins. Its duration has a fixed width, and is
brought up to date in place for as long as the stretch lasts.
"""

import heapq
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

TICKS = 10_000  # per second
LONGEST_QUEUE = 60  # annotations that are due but have found no room


@dataclass(order=True)
class Annotation:
    start: int  # in ticks
    text: str
    end: int | None = field(default=None, compare=False)
    offset: int | None = field(default=None, compare=False)  # of its duration in the file, once written

    def duration(self, file_end: int) -> bytes:
        return f"{(min(self.end or 0, file_end) - self.start) / TICKS:013.4f}".encode()


class Annotations:
    def __init__(self) -> None:
        self._ahead: list[Annotation] = []  # a heap of those that start after the last record
        self._due: list[Annotation] = []
        self._open: dict[Hashable, Annotation] = {}
        self._growing: dict[int, Annotation] = {}  # by offset
        self._file_end = 0

    def __bool__(self) -> bool:
        return bool(self._ahead or self._due)

    def mark(self, text: str, time: float) -> None:
        heapq.heappush(self._ahead, Annotation(round(time * TICKS), text))

    def cover(self, track: Hashable, text: str, start: float, end: float) -> None:
        """Say that `text` held from `start` to `end`. It joins the stretch on its track that it follows."""
        stretch, first = self._open.get(track), round(start * TICKS)
        if not (stretch and stretch.text == text and abs((stretch.end or 0) - first) <= 1):
            stretch = self._open[track] = Annotation(first, text)
            heapq.heappush(self._ahead, stretch)
        stretch.end = round(end * TICKS)
        if stretch.offset is not None:
            self._growing[stretch.offset] = stretch

    def fill_record(self, onset: Decimal, end: Decimal, offset: int, size: int) -> bytes:
        """The annotation bytes, to lie at `offset`, of the record that runs from `onset` to `end` seconds."""
        self._file_end = math.floor(end * TICKS)
        while self._ahead and self._ahead[0].start < self._file_end:
            self._due.append(heapq.heappop(self._ahead))
        if len(self._due) > LONGEST_QUEUE:
            self._due = _joined(self._due)
        data = f"+{onset:f}\x14\x14\0".encode()
        while self._due:
            annotation = self._due[0]
            head = f"+{annotation.start / TICKS:.4f}".encode()
            duration = b"" if annotation.end is None else b"\x15" + annotation.duration(self._file_end)
            entry = head + duration + f"\x14{annotation.text}\x14\0".encode()
            if len(data) + len(entry) > size:
                break
            annotation.offset = offset + len(data) + len(head) + 1
            if (annotation.end or 0) > self._file_end:
                self._growing[annotation.offset] = annotation
            data += entry
            del self._due[0]
        return data.ljust(size, b"\0")

    def corrections(self) -> Iterator[tuple[int, bytes]]:
        """The offset and new duration of each written stretch that has grown since."""
        for offset, stretch in list(self._growing.items()):
            if (stretch.end or 0) <= self._file_end:
                del self._growing[offset]
            yield offset, stretch.duration(self._file_end)


def _joined(annotations: list[Annotation]) -> list[Annotation]:
    """When stretches come faster than records can list them, those of a kind become one."""
    kinds: dict[str, list[Annotation]] = {}
    for annotation in annotations:
        if annotation.end is not None:
            kinds.setdefault(annotation.text.removeprefix("intermittent "), []).append(annotation)
    for text, stretches in kinds.items():
        if len(stretches) > 1:  # the last one stays, since it may still be growing
            stretches[-1].start, stretches[-1].text = stretches[0].start, f"intermittent {text}"
    moments = [annotation for annotation in annotations if annotation.end is None]
    return sorted([*moments, *(stretches[-1] for stretches in kinds.values())])
