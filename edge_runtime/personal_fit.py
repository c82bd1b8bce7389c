"""Fits a wearer's own line between open and closed eyes, from a minute of readings."""

import numpy as np

from edge_runtime.arrays import Floats
from edge_runtime.chain.eye_state import Belief

CAUTION = 0.05  # pulls the fit towards the model's own answer: a minute is little evidence
FOLDS = 4


def fit_judge(opened: Floats, closed: Floats) -> tuple[Floats, float]:
    """Weights and bias of a logistic regression on readings, whose first column is the model's log-odds."""
    readings = np.concatenate([opened, closed]).astype(np.float64)
    truth = np.repeat([0.0, 1.0], [len(opened), len(closed)])
    importance = np.where(truth, 0.5 / len(closed), 0.5 / len(opened))
    centre = importance @ readings
    inputs = np.column_stack([readings - centre, np.ones(len(readings))])
    prior = np.eye(inputs.shape[1])[0]
    pull = CAUTION * np.diag([3.0] + [1.0] * (inputs.shape[1] - 2) + [0.1])
    weights = prior.copy()
    for _ in range(30):  # Newton's method, damped
        chance = 0.5 + 0.5 * np.tanh(inputs @ weights / 2)
        slope = inputs.T @ (importance * (chance - truth)) + pull @ (weights - prior)
        curvature = inputs.T @ (inputs * (importance * chance * (1 - chance))[:, None]) + pull
        weights -= 0.5 * np.linalg.solve(curvature, slope)
    return weights[:-1], float(weights[-1] - weights[:-1] @ centre)


def cross_validate(opened: Floats, closed: Floats) -> float:
    """Balanced accuracy on unbroken stretches left out in turn: neighbouring readings are near copies."""
    folds = [np.array_split(readings, FOLDS) for readings in (opened, closed)]
    right = []
    for fold in range(FOLDS):
        weights, bias = fit_judge(*(np.concatenate(parts[:fold] + parts[fold + 1 :]) for parts in folds))
        for is_closed, parts in enumerate(folds):
            belief = Belief()
            right.append(
                np.mean([(belief.update(odds) > 0.5) == is_closed for odds in parts[fold] @ weights + bias])
            )
    return float(np.mean(right))
