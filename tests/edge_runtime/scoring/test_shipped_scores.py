"""The shipped models stay above their floors on people they have never seen."""

import pytest

from edge_runtime.report.targets import BENCH_CC, EYE_ACCURACY
from edge_runtime.scoring.bench import score_bench
from edge_runtime.scoring.candidate import Candidate
from edge_runtime.scoring.eyes import score_eye_state


@pytest.mark.parametrize("condition", BENCH_CC)
def test_bench_floor(data_dir, condition):
    floor, _ = BENCH_CC[condition]
    assert score_bench(data_dir, Candidate().clean, [condition])[condition].cc >= floor


@pytest.mark.parametrize("site", ["forehead", "back"])
def test_eye_state_floor(data_dir, site):
    floor, _ = EYE_ACCURACY[site]
    assert score_eye_state(data_dir, "test", Candidate(), only=[site])[site].balanced_accuracy >= floor
