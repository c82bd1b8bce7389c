import numpy as np
import pytest

from firmware_bridge.protocols.text import TextDecoder, find_layout
from tests.firmware_bridge.support import on_timeline


@pytest.mark.parametrize(
    ("line", "labels", "row"),
    [
        (b"512\r\n", ("ch1",), [512]),
        (b"-1.5e1\r", ("ch1",), [-15]),
        (b"1,2.5, -3,\n", ("ch1", "ch2", "ch3"), [1, 2.5, -3]),
        (b" 1\t2 \r\n", ("ch1", "ch2"), [1, 2]),
        (b"1 2;3\n", ("ch1", "ch2", "ch3"), [1, 2, 3]),
        (b"Fp1:1,Fp2:-2\r\n", ("Fp1", "Fp2"), [1, -2]),
        (b"left ear: 1 right ear = 2\n", ("left ear", "right ear"), [1, 2]),
        (b"millis:40213 eeg:7\n", ("eeg",), [7]),
        (b"nan,ovf,-inf,1e999,4\n", ("ch1", "ch2", "ch3", "ch4", "ch5"), [np.nan] * 4 + [4]),
    ],
)
def test_layouts(line, labels, row):
    data = b"2\r\nSketch v2 starting\r\n" + line * 10
    decoder = TextDecoder(find_layout(data), 256)
    assert decoder.info.labels == labels
    np.testing.assert_array_equal(on_timeline(decoder.feed(data)), [row] * 10)


def test_a_damaged_line_is_lost_but_a_message_is_not():
    pieces = TextDecoder(("", ""), 256).feed(b"9,9\n1,2\n3\xff,4\n5\nBattery at 20%\n\n7,8\n9,")
    np.testing.assert_array_equal(on_timeline(pieces)[:, 0], [1, np.nan, np.nan, 7])


@pytest.mark.parametrize("data", [b"hello\n" * 50, np.random.default_rng(0).bytes(8192), b"1\n2\n3\n"])
def test_prose_noise_and_a_few_lines_have_no_layout(data):
    assert find_layout(data) is None
