"""How the shipped eye-state model is trained: one model for every site, from few people."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn

from edge_runtime.arrays import Floats
from edge_runtime.chain.eye_state import READING_SAMPLES
from edge_runtime.chain.rhythms import FREQUENCIES, STEPS, WINDOW, log_power, relative
from edge_runtime.chain.timing import RATE
from edge_runtime.chain.whole import condition
from train.corpus import Corpus
from train.models.eyes import EyesNetwork
from train.recipe import Batch, Predict, Recipe, Span

STATES = ("eyes_open", "eyes_closed")
SETTLING_SECONDS = 1.5  # people follow a cue late
BATCH = 256


@dataclass(frozen=True)
class Examples:
    """All readings of a split, end to end, and the labelled stretches among them."""

    readings: Floats  # (readings, FREQUENCIES)
    stretches: list[tuple[list[range], list[range]]]  # open and closed, for each channel of each person
    shares: Floats  # how often each of those is drawn


class Eyes(Recipe):
    name = "eyes"
    role = "eyes"
    defaults: ClassVar[Mapping[str, float]] = {
        "learning_rate": 0.003,
        "weight_decay": 0.1,
        "width": 28,
        "dropout": 0.1,
        "recolour": 0.15,
        "changes": 0.2,  # the share of examples in which the eyes have just opened or closed
    }
    search_space: ClassVar[Mapping[str, Span]] = {
        "learning_rate": Span(3e-4, 2e-2, "log"),
        "weight_decay": Span(1e-3, 1, "log"),
        "width": Span(8, 32, "integer"),
        "dropout": Span(0, 0.5),
    }
    corpus_roles = ("eye_state",)
    score_name = "balanced accuracy"
    validation_batches = 24

    def build(self) -> nn.Module:
        return EyesNetwork(round(self.settings["width"]), self.settings["dropout"])

    @property
    def front_end(self) -> dict[str, Any]:
        return {"name": "wavelet-power"}

    @property
    def input_shape(self) -> tuple[int, int]:
        return len(FREQUENCIES), STEPS

    def batches(self, corpus: Corpus, split: str, rng: np.random.Generator) -> Iterator[Batch]:
        examples = read_examples(corpus, split)
        closed = np.arange(BATCH) % 2
        while True:
            wearers = rng.choice(len(examples.stretches), BATCH, p=examples.shares)
            history = _histories(rng, examples, wearers, closed)
            if split == "train":
                changed_at = rng.integers(0, STEPS - 2, BATCH) * (
                    rng.random(BATCH) < self.settings["changes"]
                )
                earlier = np.arange(STEPS)[:, None] < changed_at[:, None, None]
                history = np.where(earlier, _histories(rng, examples, wearers, 1 - closed), history)
                history = _other_wearer(rng, history, self.settings["recolour"])
            yield (
                torch.from_numpy(relative(history)).float().transpose(1, 2),
                torch.from_numpy(closed).float(),
            )

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        return nn.functional.binary_cross_entropy_with_logits(network(batch[0]).flatten().float(), batch[1])

    def score(self, predict: Predict, batch: Batch) -> float:
        return ((predict(batch[0]).flatten() > 0) == (batch[1] > 0)).float().mean().item()


@lru_cache(maxsize=2)
def read_examples(corpus: Corpus, split: str) -> Examples:
    readings, count = [], 0
    found: dict[tuple[str, str, str], tuple[list[range], list[range]]] = defaultdict(lambda: ([], []))
    for entry in corpus.entries("eye_state", split):
        recording = entry.read()
        signal = np.pad(condition(recording.samples, recording.rate), (WINDOW, 0))
        readings.append(log_power(sliding_window_view(signal, WINDOW)[::READING_SAMPLES]))
        for label in recording.labels:
            first, last = (
                round(at * RATE / READING_SAMPLES) for at in (label.start + SETTLING_SECONDS, label.end)
            )
            stretch = range(count + first, count + min(last, len(readings[-1])))
            if label.text in STATES and len(stretch) > 2:
                found[entry.source, entry.subject, entry.channel][STATES.index(label.text)].append(stretch)
        count += len(readings[-1])
    both = {wearer: stretches for wearer, stretches in found.items() if all(stretches)}
    if not both:
        raise corpus.lacks("eye_state", split)
    # A large source is drawn more often than a small one, but does not drown it.
    sources = [source for source, _, _ in both]
    shares = np.array([sources.count(source) ** -0.6 for source in sources])
    return Examples(np.concatenate(readings), list(both.values()), shares / shares.sum())


def _histories(rng: np.random.Generator, examples: Examples, wearers: Any, closed: Any) -> Floats:
    """Before a stretch begins its first reading stands in, as it does live."""
    picks = rng.random((len(wearers), 2)).tolist()
    firsts, lasts = np.empty((2, len(wearers), 1), int)
    for row, (wearer, state, (which, where)) in enumerate(zip(wearers, closed, picks, strict=True)):
        stretches = examples.stretches[wearer][state]
        stretch = stretches[int(which * len(stretches))]
        firsts[row], lasts[row] = stretch[0], stretch[1 + int(where * (len(stretch) - 1))]
    return examples.readings[np.maximum(lasts - np.arange(STEPS)[::-1], firsts)]


def _other_wearer(rng: np.random.Generator, history: Floats, recolour: float) -> Floats:
    """Faster or slower rhythms, another amplifier, and now and then some noise or muscle on top."""
    count = len(history)
    place = np.interp(
        FREQUENCIES * rng.uniform(0.9, 1.1, (count, 1)), FREQUENCIES, np.arange(len(FREQUENCIES))
    )
    history = history @ np.maximum(0, 1 - np.abs(np.arange(len(FREQUENCIES))[:, None] - place[:, None]))
    octaves = np.log2(FREQUENCIES / 10)
    history = history + rng.normal(0, recolour, (count, 1, 2)) @ np.stack([octaves, octaves**2 / 3])
    level = np.median(history, axis=(1, 2), keepdims=True) + rng.uniform(-3, 0, (count, 1, 1))
    noise = level + rng.uniform(0, 1, (count, 1, 1)) * octaves + rng.normal(0, 0.3, history.shape)
    return np.asarray(0.5 * np.log(np.exp(2 * history) + np.exp(2 * noise)))
