"""Ways to reach a headset: a serial port or Bluetooth Low Energy."""
