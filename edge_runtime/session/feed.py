"""Reads a source in a thread of its own, so that nothing downstream can stall the link."""

import queue
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from firmware_bridge.stream import LinkEvent, Samples, Source

POLL_INTERVAL = 0.1  # seconds
FILE_QUEUE = 4  # chunks that a file may be ahead by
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
        items = in_real_time(source, source.info.rate) if paced else source
        self._thread = threading.Thread(target=self._read, args=(source, items), name="source", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[tuple[Item, float] | None]:
        while (self._thread.is_alive() and time.monotonic() < self._deadline) or not self._queue.empty():
            try:
                yield self._queue.get(timeout=POLL_INTERVAL)
            except queue.Empty:
                yield None
        if self._error:
            raise self._error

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
    step = max(1, round(PACE_STEP * rate))
    began, position = time.monotonic(), 0
    for item in items:
        if isinstance(item, LinkEvent):
            yield item
            continue
        position += item.lost
        for start in range(0, max(1, len(item.values)), step):
            piece = replace(item, values=item.values[start : start + step], lost=0 if start else item.lost)
            position += len(piece.values)
            while (early := began + position / rate - time.monotonic()) > POLL_INTERVAL:
                time.sleep(POLL_INTERVAL)
                yield Samples(item.values[:0])
            time.sleep(max(0.0, early))
            yield piece
