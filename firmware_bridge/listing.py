"""`edge-headset list`: the serial ports, and the BLE headsets in range."""

import sys

from firmware_bridge.connectors import is_bridge, is_headset
from firmware_bridge.errors import RunError
from firmware_bridge.links import ble
from firmware_bridge.links.serial_port import list_ports


def list_headsets(seconds: float) -> None:
    """No port is opened and no device is connected. Having no Bluetooth is worth a note, not a failure."""
    ports = list_ports()
    for path, description in ports:
        print(f"serial  {path}  {description}".rstrip(), flush=True)
    if not ports:
        print("No serial ports.", file=sys.stderr)
    try:
        adverts = [each for each in ble.scan(seconds) if is_headset(each.name) or is_bridge(each.services)]
    except RunError as error:
        print(f"No BLE scan: {error}", file=sys.stderr)
        return
    for advert in adverts:
        kind = "headset" if is_headset(advert.name) else "serial bridge"
        print(f"ble     {advert.address}  {advert.name}  ({kind}, {advert.strength} dBm)")
    if not adverts:
        print("No BLE headsets in range.", file=sys.stderr)
