"""A headset for those who have none."""

import time
from collections.abc import Iterator
from dataclasses import replace

from firmware_bridge.protocols.thinkgear import RATE, ThinkGearDecoder, ThinkGearEmulator
from firmware_bridge.simulation import simulate_forever
from firmware_bridge.stream import Samples

CHUNK = RATE // 32


class DemoSource:
    """The simulated signal, without end, encoded as a ThinkGear would send it and decoded again."""

    info = replace(ThinkGearDecoder.info, name="Simulated ThinkGear", simulated=True)

    def __init__(self, realtime: bool) -> None:
        self._realtime = realtime
        self._closed = False

    def __iter__(self) -> Iterator[Samples]:
        headset, decoder = ThinkGearEmulator(), ThinkGearDecoder()
        due = time.monotonic()
        for signal in simulate_forever(RATE):
            for chunk in signal.reshape(-1, CHUNK, 1):
                if self._closed:
                    return
                due += CHUNK / RATE
                if self._realtime:
                    time.sleep(max(due - time.monotonic(), 0))
                yield from decoder.feed(headset.encode(chunk))

    def close(self) -> None:
        self._closed = True
