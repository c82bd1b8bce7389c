"""Bytes to samples and back: headset protocols, serial and BLE links, headset emulators."""
