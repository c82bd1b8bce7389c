"""What an optimizer is, and the loop that runs one."""

import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from edge_runtime.arrays import Floats

# Yields points of the unit cube, one to a row, and is sent their losses. It never ends by itself.
Proposals = Generator[Floats, Floats, None]
# Takes the dimensions, the population, the number of evaluations that it will get, and a generator.
Optimizer = Callable[[int, int, int, np.random.Generator], Proposals]

FAILED = 1e12  # stands in for a loss that is not finite


def minimize(
    optimizer: Optimizer,
    evaluate: Callable[[Floats], Sequence[float]],
    dimensions: int,
    evaluations: int,
    population: int,
    seed: int,
) -> tuple[Floats, float]:
    """The best point and its loss, after exactly `evaluations` of them."""
    proposals = optimizer(dimensions, population, evaluations, np.random.default_rng(seed))
    points = next(proposals)
    best, lowest = points[0].copy(), math.inf
    while True:
        points = points[:evaluations]
        losses = np.array([loss if math.isfinite(loss) else FAILED for loss in evaluate(points)])
        if losses.min() < lowest:
            best, lowest = points[losses.argmin()].copy(), float(losses.min())
        evaluations -= len(points)
        if evaluations == 0:
            return best, lowest
        points = proposals.send(losses)
