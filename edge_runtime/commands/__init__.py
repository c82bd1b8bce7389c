"""The commands that run on the Pi."""
