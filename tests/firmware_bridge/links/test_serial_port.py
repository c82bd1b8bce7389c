import errno
import os
import re
import threading
from contextlib import closing

import numpy as np
import pytest
import serial

from firmware_bridge.errors import RunError, UsageError
from firmware_bridge.headsets import open_serial
from firmware_bridge.links import serial_port
from firmware_bridge.protocols.thinkgear import MICROVOLTS, ThinkGearEmulator
from tests.firmware_bridge.support import emulator_process, events, lost, signal, take, values


def test_a_real_capture_arrives_whole_though_it_began_before_the_port_was_opened(terminal, data_dir):
    data = (data_dir / "wire/thinkgear.bin").read_bytes()
    counts = [int.from_bytes(raw, signed=True) for raw in re.findall(b"(?s)\xaa\xaa\x04\x80\x02(..).", data)]
    terminal.wire.write(data[:2000])
    threading.Thread(target=terminal.wire.write, args=[data[2000:]], daemon=True).start()
    with closing(open_serial(terminal.path)) as source:
        items = take(iter(source), len(counts))
    assert values(items)[:, 0].tolist() == [count * 0.2197265625 for count in counts]
    assert lost(items) == 0


def test_the_source_ends_when_a_pseudo_terminal_closes_for_good(terminal):
    truth = signal(300, 1)
    terminal.wire.write(ThinkGearEmulator().encode(truth))
    with closing(open_serial(terminal.path)) as source:
        stream = iter(source)
        np.testing.assert_allclose(values(take(stream, 300)), truth, atol=MICROVOLTS)
        terminal.wire.close()
        assert events(list(stream)) == ["disconnected"]


def test_the_recording_goes_on_after_replugging(tmp_path):
    port = tmp_path / "headset"
    with emulator_process("--device", "cyton", "--link", port):
        source = open_serial(str(port), "cyton", wait=True)
        stream = iter(source)
        take(stream, 50)
    with closing(source):
        take(stream, event="waiting")
        with emulator_process("--device", "cyton", "--link", port):
            take(stream, event="reconnected")
            assert lost(take(stream, 50)) > 50


def test_a_missing_port(tmp_path):
    with pytest.raises(RunError, match=r"does not exist.*edge-headset list"):
        open_serial(str(tmp_path / "ttyUSB0"))


def test_a_port_without_permission(terminal, monkeypatch):
    def refuse(path, flags):  # file modes do not stop root, who may be running the tests
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="dialout"):
        patch.setattr(os, "open", refuse)
        open_serial(terminal.path)


def test_a_port_in_use(terminal):
    with serial.Serial(terminal.path, exclusive=True), pytest.raises(RunError, match="in use"):
        open_serial(terminal.path)


def test_a_program_that_holds_a_hardware_port_without_a_lock_is_named(terminal, monkeypatch):
    monkeypatch.setattr(serial_port, "HARDWARE_PORTS", terminal.path)
    with pytest.raises(RunError, match=rf"in use by .* \(process {os.getpid()}\)"):
        open_serial(terminal.path)


def test_a_file_is_not_a_port():
    with pytest.raises(UsageError, match="--input"):
        open_serial(__file__)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "muse"}, "use --ble"),
        ({"device": "emotiv"}, "choose from auto, cyton"),
        ({"baud": 0}, "--baud"),
        ({"baud": 10**12}, "--baud"),
        ({"rate": float("nan")}, "--rate"),
        ({"rate": 250}, "runs at 512 Hz"),
    ],
)
def test_bad_options(terminal, options, message):
    terminal.wire.write(ThinkGearEmulator().encode(signal(10, 1)))
    with pytest.raises(UsageError, match=message):
        open_serial(terminal.path, **options)
