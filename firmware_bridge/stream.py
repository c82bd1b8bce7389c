"""What every source of samples delivers, be it a headset, a file or a network stream."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class StreamInfo:
    name: str
    rate: float
    labels: tuple[str, ...]  # one per EEG channel
    unit: Literal["uV", "counts", ""]  # empty where the source does not tell
    rails: tuple[float, float] | None = None  # the lowest and highest value the converter can give
    simulated: bool = False


@dataclass(frozen=True)
class Samples:
    """Consecutive samples. NaN marks a sample that has a place in time but no value."""

    values: NDArray[np.float64]  # (samples, channels)
    lost: int = 0  # samples that went missing just before these
    contact: bool = True  # False while the headset says that it is off the skin


@dataclass(frozen=True)
class LinkEvent:
    kind: Literal["waiting", "connected", "disconnected", "reconnected"]
    message: str


class Source(Protocol):
    @property
    def info(self) -> StreamInfo: ...

    def __iter__(self) -> Iterator[Samples | LinkEvent]:
        """Yield until the source ends. A quiet live source yields empty `Samples` a few times a second."""

    def close(self) -> None: ...
