"""Gives an output a thread of its own, so that a slow disk or reader holds up nothing else."""

import errno
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing

from edge_runtime.outputs.base import Event, Output, Rows
from firmware_bridge.errors import RunError

LIVE_BACKLOG = 1_000_000  # samples, over all channels: an hour of one channel at 256 Hz, in about 100 MB
FILE_BACKLOG = 50_000
PATIENCE = 5.0  # seconds without progress, once the user has asked to stop


class ReaderLeft(RunError):
    """The other end of a pipe was closed."""


class Background:
    """A live source never waits for the output. A file does, so that memory stays flat."""

    def __init__(
        self, name: str, open_output: Callable[[], Output], live: bool, stopping: Callable[[], bool]
    ) -> None:
        self._name = name
        self._live = live
        self._stopping = stopping
        self._queue: deque[Rows | Event | None] = deque()  # None ends it
        self._backlog = 0
        self._changed = threading.Condition()
        self._progressed = time.monotonic()
        self._error: Exception | None = None
        self._finished = False
        # Opened in the thread, because a named pipe blocks until it has a reader.
        threading.Thread(target=self._work, args=(open_output,), name=name, daemon=True).start()

    def write(self, rows: Rows) -> None:
        if not self._live:
            self._wait_until(lambda: self._backlog < FILE_BACKLOG)
        self._put(rows)
        if self._live and self._backlog > LIVE_BACKLOG:
            raise RunError(f"{self._name} has fallen too far behind: use a faster disk or reader")

    def event(self, event: Event) -> None:
        self._put(event)

    def close(self) -> None:
        self._put(None)
        self._wait_until(lambda: self._finished)

    def _put(self, item: Rows | Event | None) -> None:
        with self._changed:
            if self._error:
                raise self._error
            self._queue.append(item)
            self._backlog += _weight(item)
            self._changed.notify_all()

    def _wait_until(self, done: Callable[[], bool]) -> None:
        began = time.monotonic()
        with self._changed:
            while not self._error and not done():
                self._changed.wait(0.2)
                if self._stopping() and time.monotonic() - max(began, self._progressed) > PATIENCE:
                    self._error = RunError(f"{self._name} stopped taking data, so it lacks the last rows")
            if self._error:
                raise self._error

    def _work(self, open_output: Callable[[], Output]) -> None:
        try:
            with closing(open_output()) as output:
                while (item := self._next()) is not None:
                    if isinstance(item, Rows):
                        output.write(item)
                    else:
                        output.event(item)
        except OSError as error:
            self._error = self._explained(error)
        except Exception as error:  # raised again in the session's thread
            self._error = error
        with self._changed:
            self._finished = True
            self._changed.notify_all()

    def _next(self) -> Rows | Event | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue)
            item = self._queue.popleft()
            self._backlog -= _weight(item)
            self._progressed = time.monotonic()
            self._changed.notify_all()
            return item

    def _explained(self, error: OSError) -> RunError:
        if isinstance(error, BrokenPipeError):
            return ReaderLeft(f"the program reading {self._name} has closed it, which ends the run")
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "free some space or choose another disk" if full else "check the disk and its permissions"
        return RunError(f"cannot write {self._name} ({error.strerror}): {fix}. What was written is kept")


def _weight(item: Rows | Event | None) -> int:
    return len(item) * len(item.blocks) if isinstance(item, Rows) else 0
