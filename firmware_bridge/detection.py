"""Finds out which headset is on a serial link, and at what speed."""

from collections.abc import Callable, Sequence

from firmware_bridge.catalog import ALL_SERIAL, SERIAL_HEADSETS
from firmware_bridge.errors import RunError
from firmware_bridge.links.probe import Probe
from firmware_bridge.protocols.base import SerialHeadset
from firmware_bridge.protocols.cyton import CYTON, rules_out_cyton

BOOT = 2.0  # seconds; opening its port restarts an Arduino
LEAST_PATIENCE = 5.0
RFCOMM_BOOT = 10.0  # opening a Bluetooth serial port only begins to connect it


def candidates(device: str) -> list[SerialHeadset]:
    return list(SERIAL_HEADSETS.values()) if device == "auto" else [ALL_SERIAL[device]]


def detect(
    probe: Probe, headsets: Sequence[SerialHeadset], fixed_baud: bool = False, maybe_cyton: bool = False
) -> SerialHeadset:
    """Listen first, and greet only a link that says nothing known. The link is left at the right speed.

    `maybe_cyton` forbids any greeting but the Cyton's own, whatever the answer to that.
    """
    link = probe.link
    fixed_baud = fixed_baud or link.baud is None
    deadline = probe.clock() + LEAST_PATIENCE

    def found() -> SerialHeadset | None:
        recent = probe.recent
        return next((headset for headset in headsets if headset.recognise(recent)), None)

    only_cyton = all(headset.greeting == CYTON.greeting for headset in headsets)
    boot = RFCOMM_BOOT if "rfcomm" in link.name else 0.3 if only_cyton else BOOT
    if probe.listen(boot, lambda: probe.heard) and not probe.listen(0.7, found) and not fixed_baud:
        _try_bauds(probe, headsets, found)
    for headset in headsets:
        asked_at = len(probe.heard)
        # At some speeds it can only be a model that streams unasked, and a stray byte could upset that.
        needless = fixed_baud and link.baud in set(headset.bauds) - set(headset.greeting_bauds)
        for baud in headset.greeting_bauds:
            if found() is None and not needless:
                link.baud = link.baud if fixed_baud else baud
                probe.ask(headset.greeting, headset.patience, lambda reply: found())
        if headset is CYTON and (maybe_cyton or not rules_out_cyton(bytes(probe.heard[asked_at:]))):
            break
    probe.listen(deadline - probe.clock(), found)
    if recognised := found():
        return recognised
    raise probe.failure or _explain(probe)


def _try_bauds(probe: Probe, headsets: Sequence[SerialHeadset], found: Callable[[], object]) -> None:
    """Bytes that make no sense usually come at another speed."""
    first_baud = probe.link.baud
    for baud in dict.fromkeys(baud for headset in headsets for baud in headset.bauds):
        probe.link.baud = baud
        before = len(probe.heard)
        # Without its waveform a ThinkGear speaks only once a second, so a slow or quiet link gets longer.
        if probe.listen(0.4, found):
            return
        if (baud <= 9600 or len(probe.heard) == before) and probe.listen(1.7, found):
            return
        if len(probe.heard) == before:
            break  # it was only a start-up message
    probe.link.baud = first_baud


def _explain(probe: Probe) -> RunError:
    name = probe.link.name
    if not probe.heard:
        return RunError(
            f"{name} is silent: check that the headset is switched on and paired, and that this is its port "
            "(see edge-headset list)"
        )
    for device, headset in SERIAL_HEADSETS.items():
        if headset.recognise(probe.recent):
            return RunError(f"{name} speaks another protocol: use --device {device}, or leave --device out")
    return RunError(
        f"{name} sends data that is no known headset's (it ends {probe.recent[-12:].hex(' ')}): "
        "check the port, --baud and --device"
    )
