"""The baseline that any optimizer has to beat."""

import numpy as np

from train.search.optimizer import Proposals


def random_search(dimensions: int, population: int, evaluations: int, rng: np.random.Generator) -> Proposals:
    while True:
        yield rng.random((population, dimensions))
