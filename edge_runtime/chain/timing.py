"""The clock that every stage and every model shares."""

RATE = 256  # Hz; every input is resampled to this
HOP = 32  # samples that the chain takes at a time: 125 ms
MAX_LOOKAHEAD = 64  # samples after a hop that its cleaning may wait for: 250 ms
