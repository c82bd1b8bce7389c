"""Counts, by the clock, the lost samples that no packet counter shows."""

import math
from collections import deque
from dataclasses import replace

from firmware_bridge.protocols.base import count_samples
from firmware_bridge.stream import Samples

# All in seconds.
SHORTEST_LOSS = 0.3  # without a counter, anything shorter is taken for jitter
SETTLE = 0.3  # how long a backlog gets to show itself
TOLERANCE = 0.15  # between the clock and a whole number of counter wraps
LONGEST_BURST = 2.0
HEAD_START = 5.0  # what may be waiting in a port when it is opened
MEMORY = 1.0


class LossClock:
    """Watches the lag: how far the count of samples is behind the clock.

    After a pause, samples that were only held up arrive in a burst and the lag falls back. Lost samples
    raise it for good. So what follows a suspicious pause is held until the lag has stopped falling.
    """

    def __init__(self, rate: float, started: float) -> None:
        self._rate = rate
        self._started = started
        self._count = 0
        self._arrival = started  # of the latest samples
        self._lags: deque[tuple[float, float]] = deque()  # recent (time, lag), the lowest lag first
        self._down_until: float | None = None
        self._held: list[Samples] = []
        self._wrap = 0
        self._pause = 0.0
        self._lag_before = self._lag_after = self._release_at = 0.0
        self._certain: float | None = None  # seconds for which the link was known to be down

    @property
    def is_replay(self) -> bool:
        """Whether the samples have come faster than any headset makes them."""
        return self._count / self._rate > 1.05 * (self._arrival - self._started) + HEAD_START

    def link_down(self, now: float) -> list[Samples]:
        """Note that the link does not work at this moment, and return what was held."""
        self._down_until = now
        return self._release() if self._held else []

    def push(self, pieces: list[Samples], now: float, wrap: int) -> list[Samples]:
        """Take what has just arrived, even if nothing has, and return what is ready."""
        if pieces:
            was_replay = self.is_replay
            self._count += count_samples(pieces)
            lag = now - self._count / self._rate
            if not self._held and not self._suspect(now, lag, wrap, was_replay):
                self._arrive(now, lag)
                return pieces
            self._held += pieces
            if lag < self._lag_after - 0.05:
                # A link that delivers in long bursts cannot catch up before its next one.
                burst = sum(len(piece.values) for piece in self._held) / self._rate
                self._release_at = now + SETTLE + min(burst, LONGEST_BURST)
            self._lag_after = min(self._lag_after, lag)
            self._arrival = now
        caught_up = self._lag_after - self._lag_before < TOLERANCE
        return self._release() if self._held and (caught_up or now >= self._release_at) else []

    def _arrive(self, now: float, lag: float) -> None:
        while self._lags and self._lags[-1][1] >= lag:
            self._lags.pop()
        self._lags.append((now, lag))
        while self._lags[0][0] < now - MEMORY:
            self._lags.popleft()
        self._arrival, self._down_until = now, None

    def _suspect(self, now: float, lag: float, wrap: int, was_replay: bool) -> bool:
        """Decide whether samples may have gone missing just before now, and if so note the evidence."""
        if not self._lags:
            return False
        pause, lag_before = now - self._arrival, self._lags[0][1]
        shortest = wrap / self._rate - TOLERANCE if wrap else SHORTEST_LOSS
        if self._down_until is None and (was_replay or min(pause, lag - lag_before) < shortest):
            return False
        self._certain = None if self._down_until is None else self._down_until - self._arrival
        self._down_until = None
        self._pause, self._wrap, self._lag_before, self._lag_after = pause, wrap, lag_before, math.inf
        return True

    def _release(self) -> list[Samples]:
        held, self._held = self._held, []
        lost = self._missing(self._lag_after - self._lag_before)
        self._count += lost
        self._lags.clear()
        self._lags.append((self._arrival, self._lag_after - lost / self._rate))
        return [replace(held[0], lost=held[0].lost + lost), *held[1:]]

    def _missing(self, seconds: float) -> int:
        if self._certain is not None:
            # Counters start afresh on a new connection. If a replay has made up the time, the outage counts.
            credible = seconds > max(self._certain - TOLERANCE, 0)
            return round((seconds if credible else self._certain) * self._rate)
        if not self._wrap:
            return round(min(seconds, self._pause) * self._rate) if seconds >= SHORTEST_LOSS else 0
        # A counter can only be wrong by whole wraps. Any other lag is a sender that was held up.
        wraps = max(round(seconds * self._rate / self._wrap), 0)
        return wraps * self._wrap if abs(seconds - wraps * self._wrap / self._rate) <= TOLERANCE else 0
