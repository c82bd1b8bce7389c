"""Kokate and Jadhav: a hierarchical CNN, trained on artifact kinds that ADASYN has balanced."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import ClassVar

import numpy as np
from imblearn.over_sampling import ADASYN
from torch import Tensor, nn
from torch.nn import functional

from edge_runtime.arrays import Floats
from train.corpus import Corpus
from train.mixer import Mixer, Mixtures
from train.models.hierarchical_cnn import HierarchicalNetwork, to_unit_range
from train.recipe import Batch, Span
from train.recipes.windowed import WindowedDenoiser

POOL = 512  # windows that are balanced together
NEIGHBOURS = 5


class HierarchicalCnn(WindowedDenoiser):
    name = "hierarchical-cnn"
    window = 400
    validation_batches = 8
    defaults: ClassVar[Mapping[str, float]] = {
        "learning_rate": 1e-3,
        "batch": 64,
        "width": 16,
        "kernel": 5,
        "pool": 2,
        "dropout": 0.05,
    }
    search_space: ClassVar[Mapping[str, Span]] = {
        "kernel": Span(3, 15, "integer"),
        "pool": Span(1, 4, "integer"),
        "learning_rate": Span(1e-4, 1e-2, "log"),
        "dropout": Span(0, 0.5),
    }

    def build(self) -> nn.Module:
        width, kernel, pool = (int(self.settings[name]) for name in ("width", "kernel", "pool"))
        return HierarchicalNetwork(self.window, width, kernel, pool, self.settings["dropout"])

    def batches(self, corpus: Corpus, split: str, rng: np.random.Generator) -> Iterator[Batch]:
        if split != "train":  # nothing is scored on made-up windows
            yield from super().batches(corpus, split, rng)
        for mixed in self.windows(Mixer(corpus, split, rng), POOL):
            noisy, clean = (part[:, 0].numpy() for part in self.batch(mixed.noisy, mixed.clean))
            pairs = rng.permutation(balance(Mixtures(noisy, clean, mixed.kinds), int(rng.integers(2**31))))
            for rows in np.array_split(pairs, max(len(pairs) // int(self.settings["batch"]), 1)):
                yield self.batch(rows[:, : self.window], rows[:, self.window :])

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        assert isinstance(network, HierarchicalNetwork)
        noisy, clean = batch
        return functional.binary_cross_entropy_with_logits(
            network.logits(noisy).float(), to_unit_range(clean)
        )


def balance(mixed: Mixtures, seed: int) -> Floats:
    """Each noisy window with its clean one after it, and then new rows for the rare kinds of artifact.

    A row is interpolated whole, so that a new window keeps a true target.
    """
    pairs = np.hstack([mixed.noisy, mixed.clean])
    labels = np.array(["+".join(kinds) for kinds in mixed.kinds])
    counts = Counter(labels)
    most = max(counts.values())
    added = []
    for label, count in counts.items():
        if NEIGHBOURS < count <= most / 2:
            sampler = ADASYN(sampling_strategy={label: most}, n_neighbors=NEIGHBOURS, random_state=seed)
            with suppress(RuntimeError):  # no other kind lies near this one, so none of it is hard to learn
                added.append(sampler.fit_resample(pairs, labels)[0][len(pairs) :])
    return np.vstack([pairs, *added])
