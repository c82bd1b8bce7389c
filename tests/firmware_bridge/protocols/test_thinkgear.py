import numpy as np
import pytest

from firmware_bridge.protocols.thinkgear import ThinkGearDecoder, ThinkGearEmulator, frame
from tests.firmware_bridge.support import decode, lost, on_timeline, signal, values

MINUS_200 = bytes.fromhex("AA AA 04 80 02 FF 38 46")


def test_a_raw_frame_is_in_microvolts():
    assert values(ThinkGearDecoder().feed(MINUS_200)).item() == pytest.approx(-43.945, abs=1e-3)


@pytest.mark.parametrize(
    "other",
    [
        bytes.fromhex("AA AA 08 02 20 01 7E 04 12 05 60 E3"),  # the vendor's example
        bytes.fromhex("AA AA 02 BA 04 41 AA AA 02 BC 04 3F"),  # the Mobile+'s rows without a length
        bytes.fromhex("AA AA 03 D4 01 00 2A"),  # an idle dongle
        frame(bytes.fromhex("55 80 02 00 01")),  # an extended row, which is no sample
        b"\xaa\xaa\xaa",
    ],
)
def test_other_rows_neither_add_nor_cost_samples(other):
    pieces = ThinkGearDecoder().feed(MINUS_200 + other + MINUS_200)
    assert (len(values(pieces)), lost(pieces)) == (2, 0)


def test_contact_follows_the_poor_signal_row():
    data = MINUS_200 + frame(b"\x02\xc8") + MINUS_200 + frame(b"\x02\x33") + MINUS_200
    assert [piece.contact for piece in ThinkGearDecoder().feed(data)] == [True, False, True]


@pytest.mark.parametrize("byte", range(8))
def test_a_damaged_frame_is_one_lost_sample_in_its_place(byte):
    data = bytearray(ThinkGearEmulator().encode(signal(60, 1)))
    expected = values(ThinkGearDecoder().feed(bytes(data)))
    expected[10] = np.nan
    data[80 + byte] ^= 0x10
    np.testing.assert_array_equal(on_timeline(decode(ThinkGearDecoder(), [data])), expected)


def test_a_real_capture(data_dir):
    decoder = ThinkGearDecoder()
    pieces = decoder.feed((data_dir / "wire/thinkgear.bin").read_bytes())
    assert (len(values(pieces)) + decoder.status_frames, lost(pieces)) == (32785, 0)
    assert values(pieces).min() == decoder.info.rails[0]
