"""Keeps one recording going across the faults of a link."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

import numpy as np

from firmware_bridge.errors import RunError, UsageError
from firmware_bridge.links.base import LinkEnded, LinkLost
from firmware_bridge.losses import LossClock
from firmware_bridge.protocols.base import Connection
from firmware_bridge.stream import LinkEvent, Samples

# All in seconds.
SILENCE = 3.0
FIRST_RETRY, SLOWEST_RETRY = 0.25, 5.0
KEEP_ALIVE = 10.0


class ReconnectingSource:
    """A `Source` that reads its link in the caller's thread.

    `connect` returns a fresh connection or raises `RunError`. With `connect`, `clock` and `sleep` all
    supplied, a day of faults can be played in minutes.
    """

    def __init__(
        self,
        connect: Callable[[], Connection],
        *,
        wait: bool = False,
        report: Callable[[LinkEvent], object] | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        self._connect, self._clock, self._sleep = connect, clock, sleep
        self._complaint = ""
        for delay in _back_off():
            started = clock()
            try:
                first = connect()
                break
            except RunError as error:
                if not wait or isinstance(error, LinkEnded):
                    raise
                if self._is_news(error) and report:
                    report(LinkEvent("waiting", str(error)))
            sleep(delay)
        self._connection: Connection | None = first
        self.info = first.decoder.info
        self.losses = LossClock(self.info.rate, started)
        self._nothing = Samples(np.empty((0, len(self.info.labels))))
        self._delays = _back_off()
        self._greeting: LinkEvent | None = LinkEvent("connected", f"{self.info.name} is streaming")

    def __iter__(self) -> Iterator[Samples | LinkEvent]:
        while self._connection is not None:
            try:
                yield from self._read(self._connection)
            except LinkLost as error:
                yield from self.losses.link_down(self._clock())
                self._hang_up()
                if isinstance(error, LinkEnded):
                    yield LinkEvent("disconnected", str(error))
                    return
                yield LinkEvent("disconnected", f"{error}; trying again")
                self._connection = yield from self._reconnect()

    def close(self) -> None:
        if self._connection is not None and self._connection.stop:
            with suppress(LinkLost):
                self._connection.link.write(self._connection.stop)
        self._hang_up()

    def _hang_up(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.link.close()

    def _read(self, connection: Connection) -> Iterator[Samples | LinkEvent]:
        data = connection.heard
        asked = now = last_samples = kept_alive = self._clock()
        while True:
            pieces = connection.decoder.feed(data) if data else []
            if pieces:
                last_samples = now
                if self._greeting:
                    yield self._greeting
                    self._greeting, self._complaint, self._delays = None, "", _back_off()
            elif asked - last_samples >= SILENCE:  # not `now`: it may be this process that stalled
                raise LinkLost(f"{self.info.name} has sent no samples for {SILENCE:g} s")
            yield from self.losses.push(pieces, now, connection.decoder.wrap) or [self._nothing]
            if self._connection is None:
                return
            if connection.keep_alive and now - kept_alive >= KEEP_ALIVE:
                connection.link.write(connection.keep_alive)
                kept_alive = now
            asked = self._clock()
            data = connection.link.read()
            now = self._clock()

    def _reconnect(self) -> Generator[Samples | LinkEvent, None, Connection | None]:
        attempted = self._clock()
        while True:
            # An attempt that listened for a while has done its waiting already.
            self._sleep(max(attempted + next(self._delays) - self._clock(), 0))
            yield self._nothing
            attempted = self._clock()
            try:
                connection = self._connect_same_headset()
            except LinkEnded as error:
                yield LinkEvent("waiting", f"giving up: {error}")
                return None
            except (RunError, UsageError) as error:
                self.losses.link_down(attempted)
                if self._is_news(error):
                    yield LinkEvent("waiting", str(error))
            else:
                self._greeting = LinkEvent("reconnected", f"{self.info.name} is streaming again")
                return connection

    def _connect_same_headset(self) -> Connection:
        connection = self._connect()
        new, old = connection.decoder.info, self.info
        if (new.rate, new.labels, new.unit) != (old.rate, old.labels, old.unit):
            connection.link.close()
            raise RunError(
                f"found {new.name} with {len(new.labels)} channels at {new.rate:g} Hz, but this recording "
                f"needs the {old.name} that it began with"
            )
        return connection

    def _is_news(self, error: Exception) -> bool:
        before, self._complaint = self._complaint, str(error)
        return self._complaint != before


def _back_off() -> Iterator[float]:
    delay = FIRST_RETRY
    while True:
        yield delay
        delay = min(2 * delay, SLOWEST_RETRY)
