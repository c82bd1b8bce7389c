from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.firmware_bridge.protocols.properties import DECODERS, check, rows, valid_chunks
from tests.firmware_bridge.support import decode, values

SERIAL = [name for name, pair in DECODERS.items() if pair.serial]
BLE = [name for name in DECODERS if name not in SERIAL]


@pytest.mark.parametrize("name", SERIAL)
@given(cuts=st.lists(st.integers(0, 1000), max_size=20))
def test_any_chunking_gives_the_same_samples(name, cuts):
    (data,) = valid_chunks(name, 30)
    edges = [0, *sorted(cuts), None]
    pieces = decode(DECODERS[name].decoder(), (data[a:b] for a, b in pairwise(edges)))
    assert len(values(pieces)) == 30
    assert rows(pieces) == rows(DECODERS[name].decoder().feed(data))


@pytest.mark.parametrize("name", SERIAL)
@given(start=st.integers(0, 300), removed=st.integers(0, 40), garbage=st.binary(max_size=200))
def test_the_next_frame_is_found_after_garbage(name, start, removed, garbage):
    (data,) = valid_chunks(name, 100)
    damaged = data[:start] + garbage + data[start + removed :]
    check(name, damaged)
    intact, recovered = (values(DECODERS[name].decoder().feed(each)) for each in (data, damaged))
    np.testing.assert_array_equal(recovered[-40:], intact[-40:])


@pytest.mark.parametrize("name", BLE)
@given(garbage=st.lists(st.binary(max_size=40) | st.binary(min_size=20, max_size=21), max_size=6))
def test_bad_notifications_do_not_stop_the_good_ones(name, garbage):
    good = valid_chunks(name, 240)
    check(name, b"".join(bytes([len(chunk)]) + chunk for chunk in garbage + good))
    intact, recovered = (values(decode(DECODERS[name].decoder(), each)) for each in (good, garbage + good))
    np.testing.assert_array_equal(recovered[-24:], intact[-24:])


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize(
    "pattern", [b"\xaa", b"\xaa\xaa\xa9", b"\xa0\xc0", b"\xc7\x7c\x01", b"1", b" ", b"\x15"]
)
def test_endless_garbage_takes_bounded_memory(name, pattern):
    check(name, pattern * (6000 // len(pattern)))
