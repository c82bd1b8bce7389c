import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import mne
import numpy as np

from edge_runtime import clean
from firmware_bridge.simulation import simulate
from tests.edge_runtime.commands.running import write_recording

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name, *arguments):
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_acting_on_a_blink(tmp_path):
    simulation = write_recording(tmp_path / "in.csv", seconds=30)
    lines = run_example("act_on_blink.py", "--input", tmp_path / "in.csv").splitlines()
    errors = [np.abs(simulation.blink_peaks / 250 - float(line.split()[2])).min() for line in lines]
    assert len(errors) >= 2
    assert np.median(errors) < 0.15


def test_cleaning_an_mne_raw(tmp_path):
    noisy = simulate(10, 250).noisy
    info = mne.create_info(["Fp1", "other"], 250, ["eeg", "misc"])
    mne.io.RawArray([noisy * 1e-6, noisy], info, verbose="error").save(tmp_path / "in_raw.fif", fmt="double")
    run_example("clean_mne_raw.py", tmp_path / "in_raw.fif", tmp_path / "out_raw.fif")
    eeg, other = mne.io.read_raw(tmp_path / "out_raw.fif").get_data()
    assert np.std(eeg * 1e6 - clean(noisy, rate=250).clean) < 0.1
    np.testing.assert_allclose(other, noisy, rtol=1e-6)
