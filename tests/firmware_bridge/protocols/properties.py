"""What must hold for every decoder whatever it is fed. The tests and the fuzzer share it."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from firmware_bridge.catalog import SERIAL_HEADSETS
from firmware_bridge.protocols import athena, chords, cyton, ganglion, muse, npg, text, thinkgear
from tests.firmware_bridge.support import decode, signal

MOST_STATE = 4096  # bytes


class Pair(NamedTuple):
    decoder: Callable
    emulator: Callable
    serial: bool


DECODERS = {
    "thinkgear": Pair(thinkgear.ThinkGearDecoder, thinkgear.ThinkGearEmulator, True),
    "text": Pair(partial(text.TextDecoder, ("",), 256), text.TextEmulator, True),
    "cyton": Pair(cyton.CytonDecoder, cyton.CytonEmulator, True),
    "daisy": Pair(cyton.DaisyDecoder, partial(cyton.CytonEmulator, daisy=True), True),
    "chords": Pair(partial(chords.ChordsDecoder, chords.BOARDS["UNO-R4"]), chords.ChordsEmulator, True),
    "muse": Pair(muse.MuseDecoder, muse.MuseEmulator, False),
    "athena": Pair(athena.AthenaDecoder, athena.AthenaEmulator, False),
    "npg": Pair(partial(npg.NpgDecoder, 3), npg.NpgEmulator, False),
    "ganglion2": Pair(partial(ganglion.GanglionDecoder, 2), partial(ganglion.GanglionEmulator, 2), False),
    "ganglion3": Pair(partial(ganglion.GanglionDecoder, 3), partial(ganglion.GanglionEmulator, 3), False),
}


def valid_chunks(name, samples):
    emulator = DECODERS[name].emulator()
    truth = signal(samples, emulator.channels)
    if DECODERS[name].serial:
        return [emulator.encode(truth)]
    prefix = {uuid: bytes([index]) for index, uuid in enumerate(muse.ELECTRODES)}
    return [prefix.get(uuid, b"") + value for uuid, value in emulator.notify(truth)]


def rows(pieces):
    """One comparable entry per sample, however the samples were grouped."""
    return [
        (0 if number else piece.lost, piece.contact, row.tobytes())
        for piece in pieces
        for number, row in enumerate(piece.values)
    ]


def check(name, data):
    """For a BLE decoder, `data` is a series of notifications, each led by its length."""
    decoder = DECODERS[name].decoder()
    if DECODERS[name].serial:
        size = 1 + len(data) % 7
        pieces = decode(decoder, (data[i : i + size] for i in range(0, len(data), size)))
        assert rows(pieces) == rows(DECODERS[name].decoder().feed(data))
        SERIAL_HEADSETS.get(name, cyton.DAISY).recognise(data)
    else:
        pieces = []
        while data:
            pieces += decoder.feed(data[1 : 1 + data[0]])
            data = data[1 + data[0] :]
    for piece in pieces:
        assert piece.lost >= 0
        assert len(piece.values) > 0
        assert piece.values.shape[1] == len(decoder.info.labels)
        assert piece.values.dtype == np.float64
        assert not np.isinf(piece.values).any()
    assert len(pickle.dumps(decoder)) < MOST_STATE
