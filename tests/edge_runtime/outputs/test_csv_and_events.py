import csv
import json

import numpy as np
import pytest

from edge_runtime.outputs.base import Event
from edge_runtime.outputs.csv_file import CsvFile
from edge_runtime.outputs.events import EventLines
from edge_runtime.outputs.findings import Findings
from tests.edge_runtime.outputs.made_rows import make_rows, make_setup


def test_raw_reads_back_exactly_and_nan_is_empty(tmp_path):
    raw = [0.2197265625 * 2047, 187500.02235174444, 1.25e-7, np.nan]
    output = CsvFile(tmp_path / "out.csv", make_setup())
    output.write(make_rows(raw, positions=[0, 1, 2, 250], eyes=[np.nan, 0.25, 1, 0], blinks=[1]))
    assert (tmp_path / "out.csv").read_text().splitlines() == [  # before it is closed
        "time,raw,clean,eyes_closed,blink,quality",
        "0.000000,449.7802734375,1,,0,ok",
        "0.004000,187500.02235174444,1,0.250,1,ok",
        "0.008000,1.25e-07,1,1.000,0,ok",
        "1.000000,,,0.000,0,ok",
    ]
    output.close()


def test_channel_names_stay_text_in_one_header_row(tmp_path):
    CsvFile(tmp_path / "out.csv", make_setup(labels=("=1+1", 'a,"b"\nc'))).close()
    [header] = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert len(header) == 11
    assert (header[1], header[6]) == ("raw_=1+1", 'raw_a,"b" c')


def test_a_file_that_appears_after_the_check_is_not_replaced(tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        CsvFile(tmp_path / "out.csv", make_setup())


def test_each_event_is_in_the_file_at_once(tmp_path):
    output = EventLines(tmp_path / "events", make_setup())
    output.event(Event("blink", 1.5, "Fp1"))
    output.event(Event("gap", 2, lost=25))
    output.event(Event("disconnected", 3, message="no\nsignal"))
    assert [json.loads(line) for line in (tmp_path / "events").read_text().splitlines()] == [
        {"event": "blink", "time": 1.5, "channel": "Fp1", "version": 1},
        {"event": "gap", "time": 2, "lost": 25, "duration": 0.1, "version": 1},
        {"event": "disconnected", "time": 3, "message": "no\nsignal", "version": 1},
    ]
    output.close()


@pytest.mark.parametrize("size", [1, 3, 10])
def test_findings_do_not_depend_on_how_rows_are_cut(size):
    rows = make_rows(
        [1, 1, 1, 1, np.nan, 1, 1, 1, 1, 1],
        rate=1,
        positions=[0, 1, 2, 3, 4, 5, 9, 10, 11, 12],
        eyes=[np.nan, 0.1, 0.52, 0.48, 0.52, 0.9, 0.49, 0.1, 0.9, 0.1],
        quality=["ok"] * 7 + ["flat", "ok", "ok"],
        blinks=[2],
    )
    findings = Findings(make_setup(rate=1).info)
    found = [
        event for start in range(0, 10, size) for event in findings.in_rows(rows.part(start, start + size))
    ]
    assert [(event.kind, event.time, event.lost) for event in found] == [
        ("eyes_open", 1, 0),
        ("blink", 2, 0),
        ("gap", 4, 1),
        ("eyes_closed", 5, 0),
        ("gap", 6, 3),
        ("eyes_open", 12, 0),
    ]
