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
from edge_runtime.chain.rhythms import FEATURES, FREQUENCIES, STEPS, WINDOW, features, log_power
from edge_runtime.chain.timing import RATE
from edge_runtime.chain.whole import condition
from edge_runtime.formats.manifest import EYE_STATES
from train.corpus import Corpus
from train.models.eyes import EyesNetwork
from train.recipe import Batch, Predict, Recipe, Span

SETTLING_SECONDS = 1.5  # people follow a cue late
BATCH = 256
# No alpha and no blinks can be closed eyes on the forehead, but is more often open ones at the back.
LEAN_TO_OPEN = 0.3


@dataclass(frozen=True)
class Examples:
    """All readings of a split, end to end, and the labelled stretches among them."""

    readings: Floats  # (readings, FREQUENCIES)
    totals: Floats  # their running sum
    stretches: list[tuple[list[range], list[range]]]  # open and closed, for each channel of each person
    shares: Floats  # how often each of those is drawn


class Eyes(Recipe):
    name = "eyes"
    role = "eyes"
    defaults: ClassVar[Mapping[str, float]] = {
        "learning_rate": 0.003,
        "weight_decay": 0.3,
        "width": 32,
        "recolour": 0.05,
        "changes": 0.2,  # the share of examples in which the eyes have just opened or closed
        "seen_both": 0.45,  # the share of the others whose wearer has been in both states
    }
    search_space: ClassVar[Mapping[str, Span]] = {
        "learning_rate": Span(3e-4, 2e-2, "log"),
        "weight_decay": Span(1e-3, 1, "log"),
        "width": Span(8, 32, "integer"),
        "recolour": Span(0, 0.3),
    }
    corpus_roles = ("eye_state",)
    score_name = "balanced accuracy"
    validation_batches = 24

    def build(self) -> nn.Module:
        return EyesNetwork(round(self.settings["width"]))

    @property
    def front_end(self) -> dict[str, Any]:
        return {"name": "wavelet-power"}

    @property
    def input_shape(self) -> tuple[int, int]:
        return FEATURES, STEPS

    def batches(self, corpus: Corpus, split: str, rng: np.random.Generator) -> Iterator[Batch]:
        examples = read_examples(corpus, split)
        closed = np.arange(BATCH) % 2
        while True:
            wearers = rng.choice(len(examples.stretches), BATCH, p=examples.shares)
            past = _pasts(rng, examples, wearers, closed)
            if split == "train":
                past = self._with_other_state(rng, past, _pasts(rng, examples, wearers, 1 - closed))
                past = _other_wearer(rng, past, self.settings["recolour"])
            inputs = torch.from_numpy(features(past[:, :-1], past[:, -1:])).float()
            yield inputs.transpose(1, 2), torch.from_numpy(closed).float()

    def _with_other_state(self, rng: np.random.Generator, past: Floats, other: Floats) -> Floats:
        """Most recordings hold one state only, so changes are spliced from two of the same wearer's."""
        changed = rng.random(BATCH) < self.settings["changes"]
        seen_both = rng.random(BATCH) < self.settings["seen_both"]
        share = np.zeros((BATCH, STEPS + 1))  # of the other state
        share[:] = np.arange(STEPS + 1) < (rng.integers(4, STEPS - 1, BATCH) * changed)[:, None]
        share[:, -1] = np.where(changed, rng.uniform(0.3, 1, BATCH), rng.uniform(0.1, 0.9, BATCH) * seen_both)
        return np.asarray(past + share[..., None] * (other - past))

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        log_odds = network(batch[0]).flatten().float() + LEAN_TO_OPEN
        return nn.functional.binary_cross_entropy_with_logits(log_odds, batch[1])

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
            if label.text in EYE_STATES and len(stretch) > 2:
                found[entry.source, entry.subject, entry.channel][EYE_STATES.index(label.text)].append(
                    stretch
                )
        count += len(readings[-1])
    both = {wearer: stretches for wearer, stretches in found.items() if all(stretches)}
    if not both:
        raise corpus.lacks("eye_state", split)
    # A site with many people is drawn more often than one with few, but does not drown it.
    sites = [(source, channel) for source, _, channel in both]
    shares = np.array([sites.count(site) ** -0.7 for site in sites])
    joined = np.concatenate(readings)
    return Examples(
        joined, joined.cumsum(axis=0, dtype=np.float64), list(both.values()), shares / shares.sum()
    )


def _pasts(rng: np.random.Generator, examples: Examples, wearers: Any, closed: Any) -> Floats:
    """The last readings at random moments, followed by the mean of all since the stretch began.

    Before a stretch begins its first reading stands in, as it does live.
    """
    picks = rng.random((len(wearers), 2)).tolist()
    firsts, lasts = np.empty((2, len(wearers), 1), int)
    for row, (wearer, state, (which, where)) in enumerate(zip(wearers, closed, picks, strict=True)):
        stretches = examples.stretches[wearer][state]
        stretch = stretches[int(which * len(stretches))]
        firsts[row], lasts[row] = stretch[0], stretch[1 + int(where * (len(stretch) - 1))]
    history = examples.readings[np.maximum(lasts - np.arange(STEPS)[::-1], firsts)]
    sums = examples.totals[lasts] - examples.totals[firsts] + examples.readings[firsts]
    return np.concatenate([history, sums / (lasts - firsts + 1)[..., None]], axis=1)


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
