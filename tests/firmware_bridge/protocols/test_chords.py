import numpy as np
import pytest

from firmware_bridge.protocols.chords import BOARDS, ChordsDecoder, ChordsEmulator
from tests.firmware_bridge.support import lost, values


def test_a_packet_that_the_vendors_client_has_decoded():
    data = b"".join(
        bytes.fromhex(f"C7 7C {n} 0200 03FF 0000 0123 01FF 0201 01") for n in ("2A", "2B", "2F", "30")
    )
    decoder = ChordsDecoder(BOARDS["UNO-R3"])
    pieces = decoder.feed(data)
    assert values(pieces).tolist() == [[512, 1023, 0, 291, 511, 513]] * 4
    assert (lost(pieces), decoder.info.unit, decoder.info.rails) == (3, "counts", (0, 1023))


@pytest.mark.parametrize("name", BOARDS)
def test_each_board_clips_at_its_rails(name):
    decoder = ChordsDecoder(BOARDS[name])
    data = ChordsEmulator(name).encode(np.outer([-5000, 5000], np.ones(BOARDS[name].channels)))
    assert tuple(values(decoder.feed(data))[:, -1]) == decoder.info.rails
