"""The networks, one family to a module."""
