"""What the trainer, the search and the quantizer need to know about a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from torch import Tensor, nn, optim

from firmware_bridge.errors import UsageError
from train.corpus import Corpus

# The first tensor is the network's input, shaped (batch, channels, steps); the rest is the recipe's own.
Batch = tuple[Tensor, ...]
Predict = Callable[[Tensor], Tensor]


@dataclass(frozen=True)
class Span:
    """The values that a search may try for one setting."""

    low: float
    high: float
    scale: Literal["linear", "log", "integer"] = "linear"


class Recipe(ABC):
    name: ClassVar[str]
    role: ClassVar[Literal["denoiser", "eyes"]]
    defaults: ClassVar[Mapping[str, float]]  # must hold learning_rate; may hold weight_decay
    search_space: ClassVar[Mapping[str, Span]]
    corpus_roles: ClassVar[tuple[str, ...]]  # what it learns from, for the model card
    score_name: ClassVar[str]
    validation_batches: ClassVar[int] = 8

    def __init__(self, settings: Mapping[str, float] | None = None) -> None:
        self.settings = {**self.defaults, **(settings or {})}
        unknown = sorted(self.settings.keys() - self.defaults.keys())
        if unknown:
            raise UsageError(
                f"{self.name} has no setting {unknown[0]!r}: choose from {', '.join(self.defaults)}"
            )

    @abstractmethod
    def build(self) -> nn.Module:
        """An untrained network from (batch, channels, steps) to (batch, channels, steps)."""

    @property
    @abstractmethod
    def front_end(self) -> dict[str, Any]:
        """The `name` and settings of the runtime stage that feeds the network; goes into the bundle."""

    @property
    @abstractmethod
    def input_shape(self) -> tuple[int, int]:
        """The channels and steps of one call on the Pi. A streaming network trains on many calls at once."""

    @abstractmethod
    def batches(self, corpus: Corpus, split: str, rng: np.random.Generator) -> Iterator[Batch]:
        """Fresh batches, without end."""

    @abstractmethod
    def loss(self, network: nn.Module, batch: Batch) -> Tensor: ...

    @abstractmethod
    def score(self, predict: Predict, batch: Batch) -> float:
        """Higher is better. `predict` is the torch network or an exported form of it."""

    def optimizer(self, network: nn.Module) -> optim.Optimizer:
        """The trainer scales each group's learning rate by its schedule."""
        decay = self.settings.get("weight_decay", 0.0)
        return optim.AdamW(network.parameters(), self.settings["learning_rate"], weight_decay=decay)

    def finish(self, network: nn.Module, batches: Iterator[Batch]) -> None:  # noqa: B027
        """Any fitting that is not gradient descent; runs once, after it."""
