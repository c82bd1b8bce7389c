"""Puts an emulated headset where programs look for a real one."""
