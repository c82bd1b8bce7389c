import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols.cyton import MICROVOLTS, CytonDecoder, CytonEmulator, DaisyDecoder
from tests.firmware_bridge.support import decode, lost, on_timeline, signal, values

EXAMPLE = "A0 {:02X} 000001 FFFFFF 001000 FFF000 7FFFFF 800000 000000 00117A 0010 FFF0 1F40 {:02X}"


def packets(truth, daisy=False):
    data = CytonEmulator(daisy).encode(truth)
    return [bytearray(data[i : i + 33]) for i in range(0, len(data), 33)]


def assert_all_but(pieces, truth, missing):
    expected = truth.copy()
    expected[missing] = np.nan
    np.testing.assert_allclose(on_timeline(pieces), expected, atol=MICROVOLTS)


@pytest.mark.parametrize("footer", [0xC0, 0xC6, 0xCF])
def test_a_packet_that_brainflow_has_decoded(footer):
    data = bytes.fromhex(EXAMPLE.format(5, footer) + EXAMPLE.format(6, footer))
    expected = [0.02235, -0.02235, 91.55275, -91.55275, 187500, -187500.02235, 0, 100.0017]
    np.testing.assert_allclose(values(CytonDecoder().feed(data)), [expected] * 2, atol=1e-4, rtol=0)


@pytest.mark.parametrize("missing", [[10], range(250, 262), range(20, 275), [10, 12, 14, 16]])
def test_the_counter_places_lost_packets(missing):
    truth = signal(400, 8)
    kept = [packet for number, packet in enumerate(packets(truth)) if number not in missing]
    assert_all_but(decode(CytonDecoder(), kept), truth, list(missing))


@given(st.sampled_from([0, 1, 32]), st.integers(0x10, 0xFF))
def test_a_damaged_header_counter_or_footer_costs_one_sample(byte, mask):
    truth = signal(30, 8)
    sent = packets(truth)
    sent[10][byte] ^= mask
    assert_all_but(decode(CytonDecoder(), sent), truth, 10)


def test_a_packet_cut_short_does_not_borrow_the_next_ones_bytes():
    truth = signal(30, 8)
    truth[11, 0] = 0xC0 * MICROVOLTS  # this byte lands where the footer would be
    sent = packets(truth)
    del sent[10][5:10]
    assert_all_but(decode(CytonDecoder(), sent), truth, 10)


def test_noise_that_looks_like_the_next_packet_is_not_a_wrap_of_the_counter():
    truth = signal(30, 8)
    sent = packets(truth)
    impostor = bytearray(b"\x07" * 5 + bytes([0xA0, sent[10][1]]) + b"\x11" * 30 + b"\xc0" + b"\x07" * 3)
    assert_all_but(decode(CytonDecoder(), [*sent[:10], impostor, *sent[10:]]), truth, [])


def test_a_packet_sent_twice_is_not_a_wrap_of_the_counter():
    truth = signal(30, 8)
    sent = packets(truth)
    assert_all_but(decode(CytonDecoder(), sent[:11] + sent[10:]), truth, [])


@pytest.mark.parametrize(
    ("dropped", "missing"), [([], []), ([11], [5]), ([12], [5]), ([11, 12], [5]), ([12, 13], [5, 6])]
)
def test_a_daisy_sample_needs_both_its_packets(dropped, missing):
    truth = signal(200, 16)
    kept = [packet for number, packet in enumerate(packets(truth, daisy=True)) if number not in dropped]
    assert_all_but(decode(DaisyDecoder(), kept), truth, missing)


def test_a_real_log_with_bad_footers_and_counter_jumps(data_dir):
    lines = (data_dir / "wire/cyton-hex.log").read_text().splitlines()
    pieces = decode(CytonDecoder(), [bytes.fromhex(line.split(maxsplit=2)[2]) for line in lines])
    # Of 1,640 packets three are malformed. One more stands alone after a jump, so nothing confirms it.
    assert len(values(pieces)) == 1636
    assert lost(pieces) == (0x100 - 0x7F) + (0x100 - 0x5B)
