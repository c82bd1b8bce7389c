"""Upside Down Labs' Chords firmware, which runs on many Arduino-like boards."""

import math
import re
from typing import NamedTuple

import numpy as np

from firmware_bridge.links.probe import Probe
from firmware_bridge.links.rate import measure_rate
from firmware_bridge.protocols.base import (
    Connection,
    SerialEmulator,
    SerialHeadset,
    Values,
    count_samples,
    digitise,
    numbered,
)
from firmware_bridge.protocols.framing import Framer
from firmware_bridge.stream import Samples, StreamInfo

HEADER, FOOTER = b"\xc7\x7c", 0x01
# The first line end closes whatever an earlier probe left in the board's command buffer.
WHO, START, STOP = b"\nWHORU\n", b"START\n", b"STOP\n"


class Board(NamedTuple):
    rate: float
    channels: int
    bits: int | None


BOARDS = {
    **dict.fromkeys(["UNO-R3", "UNO-CLONE", "GENUINO-UNO"], Board(250, 6, 10)),
    **dict.fromkeys(["NANO-CLASSIC", "NANO-CLONE"], Board(250, 8, 10)),
    **dict.fromkeys(["MEGA-2560-R3", "MEGA-2560-CLONE"], Board(250, 16, 10)),
    "UNO-R4": Board(500, 6, 14),
    "GIGA-R1": Board(500, 6, 16),
    **dict.fromkeys(["RPI-PICO-RP2040", "NPG-LITE", "NPG-LITE-3CH"], Board(500, 3, 12)),
    "NPG-LITE-6CH": Board(500, 6, 12),
    "STM32F4-BLACK-PILL": Board(500, 8, 12),
    **dict.fromkeys(["STM32G4-CORE-BOARD", "ESP32-S3"], Board(500, 16, 12)),
}
BOARD_NAME = re.compile(f"({'|'.join(BOARDS)})\r?\n".encode())


class ChordsDecoder:
    wrap = 256

    def __init__(self, board: Board, name: str = "board") -> None:
        rails = (0, 2**board.bits - 1) if board.bits else None
        self.info = StreamInfo(f"Chords {name}", board.rate, numbered(board.channels), "counts", rails)
        self._size = 2 * board.channels + 4
        self._framer = Framer(HEADER, self._size, range(FOOTER, FOOTER + 1))

    def feed(self, data: bytes) -> list[Samples]:
        return [Samples(self._counts(packets), lost) for lost, packets in self._framer.feed(data)]

    def _counts(self, packets: bytearray) -> Values:
        rows = np.frombuffer(packets, np.uint8).reshape(-1, self._size)
        return rows[:, 3:-1].copy().view(">u2").astype(np.float64)


def _board_name(data: bytes) -> str | None:
    match = BOARD_NAME.search(data)
    return match[1].decode() if match else None


def _channels_in_packets(data: bytes) -> int | None:
    for channels in range(1, 17):
        if re.search(b"(?:%s.{%d}%c){4}" % (re.escape(HEADER), 2 * channels + 1, FOOTER), data, re.DOTALL):
            return channels
    return None


def recognise(data: bytes) -> bool:
    return bool(_board_name(data) or _channels_in_packets(data))


def start(probe: Probe) -> Connection:
    name = _board_name(probe.recent)
    if channels := _channels_in_packets(probe.recent):
        probe.ask(STOP, 0.2, lambda reply: False)
        name = _board_name(probe.ask(WHO, 1.5, _board_name))
    probe.send(START)
    if name:
        board = BOARDS[name]
        decoder = ChordsDecoder(board._replace(rate=probe.rate or board.rate), name)
        return Connection(probe.link, decoder, stop=STOP)
    # A replay, or a board that is not in the table: all that the packets show is the number of channels.
    board = Board(math.nan, channels or 1, None)
    counter = ChordsDecoder(board)
    rate = probe.rate or measure_rate(probe, lambda data: count_samples(counter.feed(data)))
    return Connection(probe.link, ChordsDecoder(board._replace(rate=rate)), bytes(probe.heard), STOP)


def to_counts(microvolts: Values, bits: int) -> bytes:
    """Big-endian readings of an imagined amplifier whose range is ±1 mV."""
    half = 1 << (bits - 1)
    return (digitise(microvolts, 1000 / half, bits) + half).astype(">u2").tobytes()


class ChordsEmulator(SerialEmulator):
    def __init__(self, name: str = "UNO-R4") -> None:
        self._name = name
        self.rate, self.channels, bits = BOARDS[name]
        self._bits = bits or 16
        self._typed = b""
        self._count = 0

    def command(self, data: bytes) -> bytes:
        *lines, rest = (self._typed + data).split(b"\n")
        self._typed = rest[-64:]
        return b"".join(self._obey(line.strip().upper()) for line in lines if line.strip())

    def _obey(self, line: bytes) -> bytes:
        if line in (b"START", b"STOP"):
            self.streaming = line == b"START"
            return b""
        replies = {b"WHORU": self._name.encode(), b"STATUS": b"RUNNING" if self.streaming else b"STOPPED"}
        return replies.get(line, b"UNKNOWN COMMAND") + b"\r\n"

    def encode(self, microvolts: Values) -> bytes:
        packets = []
        for row in microvolts:
            packets.append(HEADER + bytes([self._count, *to_counts(row, self._bits), FOOTER]))
            self._count = (self._count + 1) % 256
        return b"".join(packets)


CHORDS = SerialHeadset(
    (230400, 115200),
    recognise,
    start,
    ChordsEmulator,
    WHO,
    greeting_bauds=(230400, 115200, 230400, 115200),
    patience=0.6,
)
