"""BrainFlow's own driver, which we did not write, reads our Cyton emulator."""

import json
import subprocess
import sys

import numpy as np
import pytest

from firmware_bridge.simulation import simulate_forever
from tests.firmware_bridge.support import emulator_process

pytest.importorskip("brainflow")

READER = """
import importlib.resources, json, sys, time
from brainflow import board_shim
from brainflow.board_shim import BoardShim, BrainFlowInputParams
# On Python 3.11 BrainFlow looks for its library through pkg_resources, which setuptools has dropped.
board_shim.files = lambda module: importlib.resources.files("brainflow")
BoardShim.disable_board_logger()
params, board_id = BrainFlowInputParams(), int(sys.argv[2])
params.serial_port = sys.argv[1]
board = BoardShim(board_id, params)
board.prepare_session()
board.start_stream()
while board.get_board_data_count() < 100:
    time.sleep(0.05)
print(json.dumps(board.get_board_data(100)[BoardShim.get_eeg_channels(board_id)].T.tolist()))
board.release_session()
del board
"""


@pytest.mark.parametrize(
    ("device", "board_id", "rate", "channels"), [("cyton", 0, 250, 8), ("daisy", 2, 125, 16)]
)
def test_brainflow_reads_the_signal(device, board_id, rate, channels):
    with emulator_process("--device", device) as port:
        output = subprocess.check_output([sys.executable, "-c", READER, port, str(board_id)], timeout=90)
    received = np.array(json.loads(output))
    expected = np.outer(next(simulate_forever(rate))[:100], 0.95 ** np.arange(channels))
    # BrainFlow joins a Daisy's packet to the board's next one, where we join it to the one before.
    expected[1:, 8:] = expected[:-1, 8:].copy()
    np.testing.assert_allclose(received, expected, atol=0.012)
