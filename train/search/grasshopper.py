"""The Annealed Grasshopper Algorithm of Kokate and Jadhav: a swarm whose reach is set by annealing."""

import math

import numpy as np

from edge_runtime.arrays import Floats
from train.search.optimizer import Proposals

MIN_REACH = 1e-5
ATTRACTION, ATTRACTION_LENGTH = 0.5, 1.5


def annealed_grasshoppers(
    dimensions: int, population: int, evaluations: int, rng: np.random.Generator
) -> Proposals:
    swarm = rng.random((population, dimensions))
    losses = yield swarm
    target, lowest = swarm[losses.argmin()].copy(), float(losses.min())
    rounds = max(math.ceil(evaluations / population) - 1, 1)
    boltzmann = float(losses.std()) or 1.0  # makes the temperature free of the loss's unit
    temperature, cooling, annealing = 1.0, 0.95, 1.0
    for done in range(rounds):
        reach = 1 - done * (1 - MIN_REACH) / rounds
        steps = int(rng.integers(1, population + 1))
        perturbed = min(annealing * (1 + steps) * math.exp(-steps / population), 1.0)
        trial = target + reach * perturbed * _social_pull(swarm, reach * perturbed)
        # The worst one jumps to a spot about the target, as far off as the temperature allows.
        trial[losses.argmax()] = target + temperature * rng.uniform(-0.5, 0.5, dimensions)
        trial = trial.clip(0, 1)
        trial_losses = yield trial

        worsening = float(trial_losses.mean() - losses.mean())
        acceptance = math.exp(-max(worsening, 0.0) / max(boltzmann * temperature, 1e-300))
        annealing = perturbed if worsening < 0 else max(annealing * acceptance, 1 / population)
        swarm, losses = trial, trial_losses
        if losses.min() < lowest:
            target, lowest = swarm[losses.argmin()].copy(), float(losses.min())
        cooling = 4 * cooling * (1 - cooling)  # the logistic map, where it is chaotic
        temperature *= cooling


def _social_pull(swarm: Floats, reach: float) -> Floats:
    """Each grasshopper's sum of pushes from near ones and pulls from far ones."""
    towards = swarm[None] - swarm[:, None]
    distance = np.linalg.norm(towards, axis=2, keepdims=True)
    # The force only has its shape between 1 and 4, so distances are mapped there.
    mapped = 1 + 3 * distance / max(float(distance.max()), 1e-12)
    force = ATTRACTION * np.exp(-mapped / ATTRACTION_LENGTH) - np.exp(-mapped)
    return np.asarray((reach / 2 * force * towards / distance.clip(min=1e-12)).sum(axis=1))
