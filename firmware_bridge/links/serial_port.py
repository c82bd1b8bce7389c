"""A serial port, with a clear message for each way in which it fails to open."""

import errno
import os
from contextlib import suppress
from pathlib import Path

import serial

from firmware_bridge.errors import RunError, UsageError
from firmware_bridge.links.base import READ_TIMEOUT, LinkEnded, LinkLost

PSEUDO_TERMINALS = "/dev/pts/"
# Only these are in use once they are open: the maker of a pseudo-terminal often holds it without reading.
HARDWARE_PORTS = ("/dev/ttyUSB", "/dev/ttyACM", "/dev/ttyAMA", "/dev/ttyS")


class _UnflushedSerial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        """pyserial calls this on opening, which would discard the start of a replay."""


class SerialPort:
    def __init__(self, path: str, baud: int) -> None:
        self.name = path
        target = os.path.realpath(path)
        if Path(target).is_file() or Path(target).is_dir():
            raise UsageError(f"{path} is not a serial port: to clean a recording, use --input")
        pseudo = target.startswith(PSEUDO_TERMINALS)
        if target.startswith(HARDWARE_PORTS) and (holder := _holder(target)):
            raise _in_use(path, holder)
        try:
            self._port = (_UnflushedSerial if pseudo else serial.Serial)(
                path, baud, timeout=READ_TIMEOUT, write_timeout=1, exclusive=True
            )
        except OSError as error:
            raise _explain(path, error) from error
        except (ValueError, OverflowError) as error:
            raise UsageError(f"{path} cannot run at {baud} baud: choose another --baud") from error

    @property
    def baud(self) -> int | None:
        return self._port.baudrate

    @baud.setter
    def baud(self, baud: int | None) -> None:
        if baud is not None and baud != self._port.baudrate:
            with suppress(OSError, ValueError):  # the next read reports a port that has gone
                self._port.baudrate = baud

    def read(self) -> bytes:
        try:
            return self._port.read(max(1, self._port.in_waiting))
        except OSError as error:
            raise self._lost() from error

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            pass  # nobody takes commands at the other end; the missing reply will show it
        except OSError as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lost(self) -> LinkLost:
        # The number of a closed pseudo-terminal goes to the next program that wants one, so it must not
        # be opened again. A symbolic link to one can be pointed at its successor, like a USB port's name.
        if self.name.startswith(PSEUDO_TERMINALS):
            return LinkEnded(f"the program behind {self.name} closed it")
        return LinkLost(f"{self.name} was unplugged or stopped working")


def list_ports() -> list[tuple[str, str]]:
    """Each serial port's path and description."""
    from serial.tools.list_ports import comports

    return [
        (port.device, "" if port.description == "n/a" else port.description) for port in sorted(comports())
    ]


def is_cyton_dongle(path: str) -> bool:
    """Whether the port has the USB identity of the Cyton's dongle, an FTDI FT231X."""
    target = os.path.realpath(path)
    if "ttyUSB" not in target:
        return False
    from serial.tools.list_ports import comports

    return any(port.device == target and (port.vid, port.pid) == (0x0403, 0x6015) for port in comports())


def _holder(target: str) -> str | None:
    """Another program that has the port open. A lock would only show those that lock it too."""
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if any(str(descriptor.readlink()) == target for descriptor in (process / "fd").iterdir()):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None


def _in_use(path: str, holder: str) -> RunError:
    return RunError(f"{path} is in use by {holder}: close that program, then try again")


def _explain(path: str, error: OSError) -> RunError:
    if error.errno == errno.ENOENT:
        return RunError(
            f"{path} does not exist: plug the headset in, and find its port with edge-headset list"
        )
    if error.errno in (errno.EACCES, errno.EPERM):
        return RunError(
            f"no permission to open {path}: join the dialout group with `sudo usermod -aG dialout $USER`, "
            "then log out and in again"
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return _in_use(path, "another program")
    reason = os.strerror(error.errno) if error.errno else "it is not a working serial port"
    return RunError(f"cannot open {path} ({reason}): find the headset's port with edge-headset list")
