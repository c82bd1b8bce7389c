"""The stages of the signal chain. None does I/O or reads a clock."""
