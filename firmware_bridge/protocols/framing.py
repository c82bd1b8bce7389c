"""Finds packets of a fixed size that have a header, an 8-bit counter and a footer, but no checksum."""

import re
from typing import NamedTuple

COUNTING = bytes(range(256)) * 2


class Run(NamedTuple):
    lost: int  # packets missing just before these
    packets: bytearray  # consecutive and whole


class Framer:
    """Header and footer bytes also occur in the data, so the counter decides what is a packet.

    A packet with the count and the place that were due is taken at once. Any other needs the next
    to confirm it, which keeps noise or a damaged counter from looking like a loss of some 256 packets.
    """

    def __init__(self, header: bytes, size: int, footers: range) -> None:
        self._header = header
        self._size = size
        footer = b"[\\x%02x-\\x%02x]" % (footers[0], footers[-1])
        packet = re.escape(header) + b".{%d}" % (size - len(header) - 1) + footer
        self._well_formed = re.compile(b"(?:%s){1,256}" % packet, re.DOTALL)
        self._buffer = b""
        self._last = b""  # the last packet taken
        self._skipped = 0  # bytes since then

    def feed(self, data: bytes) -> list[Run]:
        buffer = self._buffer + data
        runs: list[Run] = []
        position = 0
        while match := self._well_formed.search(buffer, position):
            self._skipped += match.start() - position
            position = match.start()
            good = self._count_good(buffer, position, match.end())
            if good is None:
                break
            if good:
                self._take(buffer[position : position + good * self._size], runs)
            else:
                self._skipped += 1
            position += good * self._size or 1
        else:
            unfinished = max(position, len(buffer) - self._size + 1)
            self._skipped += unfinished - position
            position = unfinished
        self._buffer = buffer[position:]
        return runs

    def _count_good(self, buffer: bytes, start: int, end: int) -> int | None:
        """How many of these well-formed packets to take, or None if that depends on bytes yet to come."""
        size = self._size
        if buffer[start : start + size] == self._last:
            return 0  # sent twice
        counts = buffer[start + len(self._header) : end : size]
        ideal = COUNTING[counts[0] : counts[0] + len(counts)]
        in_order = len(counts) if counts == ideal else next(i for i, n in enumerate(counts) if n != ideal[i])
        if in_order > 1:
            return in_order - 1  # each is confirmed by the next
        lost = self._lost_before(counts[0])
        if self._last and self._skipped == lost * size:
            next_start = self._header + bytes([(counts[0] + 1) % 256])
            if next_start not in buffer[start + 1 : start + size]:
                return 1
            # Either this packet was cut short and runs into the next, or its data only looks so.
            if len(buffer) < start + size + len(next_start):
                return None
            if buffer.startswith(next_start, start + size):
                return 1
        if len(counts) == 1:
            return None if len(buffer) < start + 2 * size else 0
        # Two losses in a row: believe the count if it lies between those of its neighbours.
        step = (counts[1] - counts[0]) % 256
        return int(bool(self._last) and self._skipped == 0 and step > 0 and lost + step < 128)

    def _lost_before(self, count: int) -> int:
        return (count - self._last[len(self._header)] - 1) % 256 if self._last else 0

    def _take(self, packets: bytes, runs: list[Run]) -> None:
        lost = self._lost_before(packets[len(self._header)])
        if lost or not runs:
            runs.append(Run(lost, bytearray()))
        runs[-1].packets.extend(packets)
        self._last = packets[-self._size :]
        self._skipped = 0
