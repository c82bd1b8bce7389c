"""What a recording session hands to its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from edge_runtime.block import Block
from firmware_bridge.stream import StreamInfo

EventKind = Literal[
    "blink", "eyes_open", "eyes_closed", "gap", "waiting", "connected", "disconnected", "reconnected"
]


@dataclass(frozen=True)
class Setup:
    """What is known about a run before its first sample."""

    info: StreamInfo  # its labels are the chosen channels only, in the order of `Rows.blocks`
    delay: float  # the cleaner's worst case, in seconds
    backend: str
    live: bool = True  # False for a file or a demo that is read as fast as possible
    started: datetime = field(default_factory=datetime.now)  # local time
    settings: Mapping[str, str] = field(default_factory=dict)  # model, mains and so on, for file headers


@dataclass(frozen=True)
class Totals:
    """Counts since the start of the run."""

    samples: int = 0  # rows written
    lost: int = 0
    reconnections: int = 0
    blinks: int = 0  # on the channel that has shown the most


@dataclass(frozen=True, eq=False)
class Rows:
    """One or more samples that are final. Lost samples get no row: `time` jumps over them."""

    time: NDArray[np.float64]  # seconds since the first sample: a whole number of samples over the rate
    blocks: tuple[Block, ...]  # one per channel, each as long as `time`; `raw` and `clean` may hold NaN
    totals: Totals = Totals()  # these rows included
    taken_at: float = 0.0  # `time.monotonic()` when the last of these rows arrived from the source

    def __len__(self) -> int:
        return len(self.time)

    def positions(self, rate: float) -> NDArray[np.int64]:
        """`time` in samples."""
        return np.rint(self.time * rate).astype(np.int64)

    def part(self, start: int, end: int) -> "Rows":
        which = slice(start, end)
        return replace(self, time=self.time[which], blocks=tuple(select(b, which) for b in self.blocks))


@dataclass(frozen=True)
class Event:
    kind: EventKind
    time: float  # on the clock of `Rows.time`
    channel: str = ""  # for blinks and eye state
    lost: int = 0  # for a gap, which starts at `time`: how many samples it lacks
    message: str = ""  # for link events


class Output(Protocol):
    """A session calls these from one thread.

    The events that lie in some rows come just before those rows. An output that fails raises `RunError`,
    which ends the run. `write` and `event` should return quickly.
    """

    def write(self, rows: Rows) -> None: ...

    def event(self, event: Event) -> None: ...

    def close(self) -> None:
        """Called once, however the run ends."""


def select(block: Block, which: slice | NDArray[np.bool_]) -> Block:
    return Block(*(getattr(block, column.name)[which] for column in fields(Block)))


def column_names(name: str, labels: tuple[str, ...]) -> list[str]:
    """`raw` for one channel; `raw_Fp1`, `raw_Fp2` and so on for several."""
    return [name] if len(labels) == 1 else [f"{name}_{label}" for label in labels]


def runs(values: NDArray[np.generic]) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal values."""
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]
    return list(zip(starts, [*starts[1:], len(values)], strict=True))
