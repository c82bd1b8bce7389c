"""Reads a source in a thread of its own, so that nothing downstream can stall the link."""

import queue
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from firmware_bridge.stream import LinkEvent, Samples, Source

POLL_INTERVAL = 0.1  # seconds
FILE_QUEUE = 2  # pieces that a file may be ahead by
LONGEST_PIECE = 1024  # samples, so that a stop and the progress bar are prompt
CLOSE_TIMEOUT = 5.0  # seconds
PACE_STEP = 1 / 32  # seconds

Item = Samples | LinkEvent


class Feed:
    """Yields each item with its time of arrival, and None when nothing has come for a moment."""

    def __init__(self, source: Source, live: bool, paced: bool = False) -> None:
        self._queue: queue.Queue[tuple[Item, float]] = queue.Queue(0 if live else FILE_QUEUE)
        self._stopped = threading.Event()
        self._deadline = float("inf")
        self._error: Exception | None = None
        self._read_count = self._taken_count = 0  # samples
        rate = source.info.rate
        size = max(1, round(PACE_STEP * rate)) if paced else LONGEST_PIECE
        # What a link has delivered stays whole, or a stop could fall between its pieces.
        items: Iterable[Item] = source if live else self._in_pieces(source, size)
        items = in_real_time(items, rate) if paced else items
        self._thread = threading.Thread(target=self._read, args=(source, items), name="source", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[tuple[Item, float] | None]:
        while (self._thread.is_alive() and time.monotonic() < self._deadline) or not self._queue.empty():
            try:
                item, arrived = self._queue.get(timeout=POLL_INTERVAL)
            except queue.Empty:
                yield None
            else:
                yield item, arrived
                self._taken_count += len(item.values) if isinstance(item, Samples) else 0
        if self._error:
            raise self._error

    @property
    def share_taken(self) -> float:
        """How much of what has been read from a file has also been dealt with."""
        return self._taken_count / max(1, self._read_count)

    def stop(self) -> None:
        """Read no more. What has been received is still yielded."""
        self._deadline = min(self._deadline, time.monotonic() + CLOSE_TIMEOUT)
        self._stopped.set()

    def close(self) -> None:
        self.stop()
        while self._thread.is_alive() and time.monotonic() < self._deadline:
            while not self._queue.empty():  # a file's thread may be waiting for room
                self._queue.get()
            self._thread.join(0.01)

    def _in_pieces(self, source: Source, size: int) -> Iterator[Item]:
        for item in source:
            if isinstance(item, LinkEvent):
                yield item
                continue
            self._read_count += len(item.values)
            for start in range(0, max(1, len(item.values)), size):
                yield replace(item, values=item.values[start : start + size], lost=0 if start else item.lost)

    def _read(self, source: Source, items: Iterable[Item]) -> None:
        try:
            try:
                for item in items:
                    self._queue.put((item, time.monotonic()))
                    if self._stopped.is_set():
                        break
            finally:
                source.close()
        except Exception as error:  # raised again in the session's thread
            self._error = error


def in_real_time(items: Iterable[Item], rate: float) -> Iterator[Item]:
    """Deliver a file's samples when a headset would have."""
    began, position = time.monotonic(), 0
    for item in items:
        if isinstance(item, Samples):
            position += item.lost + len(item.values)
            while (early := began + position / rate - time.monotonic()) > POLL_INTERVAL:
                time.sleep(POLL_INTERVAL)
                yield Samples(item.values[:0])
            time.sleep(max(0.0, early))
        yield item
