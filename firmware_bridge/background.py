"""Reads a source in its own thread, so that a slow consumer never stalls the link."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.stream import LinkEvent, Samples, Source

CAPACITY = 16 << 20  # bytes: over an hour of a ThinkGear, a quarter of an hour of a Cyton
LARGEST_BATCH = 16 << 10
BATCH_OVERHEAD = 256
QUIET = 0.2  # seconds


@dataclass
class _Batch:
    """Consecutive samples, joined as they come: an array for each would take far more memory."""

    data: bytearray
    lost: int
    contact: bool


class BackgroundSource:
    """If the backlog fills up, new samples are counted as lost, unless `can_wait()` says that they keep."""

    def __init__(
        self, source: Source, can_wait: Callable[[], bool] = lambda: False, capacity: int = CAPACITY
    ) -> None:
        self.info = source.info
        self._source, self._can_wait, self._capacity = source, can_wait, capacity
        self._backlog: deque[_Batch | LinkEvent] = deque()
        self._size = 0
        self._dropped = 0
        self._changed = threading.Condition()
        self._closed = self._ended = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._pump, name="headset", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Samples | LinkEvent]:
        nothing = np.empty((0, len(self.info.labels)))
        while not self._closed:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog or self._ended, QUIET)
                if self._ended and not self._backlog:
                    break
                item = self._backlog.popleft() if self._backlog else None
                if isinstance(item, _Batch):
                    self._size -= len(item.data) + BATCH_OVERHEAD
                    self._changed.notify_all()
            if isinstance(item, _Batch):
                yield Samples(np.frombuffer(item.data).reshape(-1, nothing.shape[1]), item.lost, item.contact)
            else:
                yield item or Samples(nothing)
        if self._dropped:
            yield Samples(nothing, self._dropped)
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        # A working link closes at once. An attempt to reconnect is left to finish, and close, by itself.
        self._thread.join(2)

    def _pump(self) -> None:
        try:
            for item in self._source:
                if self._closed:
                    break
                if isinstance(item, LinkEvent) or len(item.values):
                    self._put(item)
        except Exception as failure:
            self._failure = failure
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()
            self._source.close()

    def _put(self, item: Samples | LinkEvent) -> None:
        with self._changed:
            if isinstance(item, LinkEvent):
                self._backlog.append(item)
            else:
                if self._can_wait():
                    self._changed.wait_for(lambda: self._size < self._capacity or self._closed)
                self._add(item)
            self._changed.notify_all()

    def _add(self, samples: Samples) -> None:
        if self._size >= self._capacity:
            self._dropped += samples.lost + len(samples.values)
            return
        lost, self._dropped = self._dropped + samples.lost, 0
        last = self._backlog[-1] if self._backlog else None
        if (
            not isinstance(last, _Batch)
            or lost
            or last.contact != samples.contact
            or len(last.data) > LARGEST_BATCH
        ):
            last = _Batch(bytearray(), lost, samples.contact)
            self._backlog.append(last)
            self._size += BATCH_OVERHEAD
        last.data += samples.values.tobytes()
        self._size += samples.values.nbytes
