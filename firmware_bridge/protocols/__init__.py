"""One module per headset: its decoder, its start-up dialogue and its emulator. None opens a device."""
