"""Chooses the int8 scale of every weight and activation, from real inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from edge_runtime.arrays import Floats
from edge_runtime.backends.graph import MOVES, Graph, Node
from quantize.simulation import FIXED_LEVELS, Int8Simulation, activations

# The share of values allowed to saturate at each end. Rare large artifacts live in these tails, so the
# choice is made by the error at the output.
TAILS = (0.0, 1e-5, 1e-4, 1e-3)
SAMPLES_PER_BATCH = 20_000
TRIAL_BATCHES = 4
# A scale for each channel costs 12 bytes a channel, so it must at least halve the rounding error.
PER_CHANNEL_GAIN = 2.0
SMALLEST_RANGE = 1e-4


@torch.no_grad()
def calibrate(graph: Graph, inputs: Sequence[Tensor]) -> Graph:
    ranges = _ranges(graph, inputs)
    trial = [(x, activations(graph, x)[-1]) for x in inputs[:TRIAL_BATCHES]]

    def output_error(candidate: Graph) -> float:
        simulation = Int8Simulation(candidate)
        return sum(float((simulation(x) - expected).square().sum()) for x, expected in trial)

    return min((_with_ranges(graph, ranges[:, choice]) for choice in range(len(TAILS))), key=output_error)


def _ranges(graph: Graph, inputs: Sequence[Tensor]) -> Floats:
    """Shaped (nodes, tails, 2): the low and high end of each node's values."""
    rng = np.random.default_rng(0)
    samples: list[list[Floats]] = [[] for _ in graph]
    extremes = np.zeros((len(graph), 2))
    for x in inputs:
        for place, value in enumerate(activations(graph, x)):
            if graph[place].op not in MOVES:
                flat = value.numpy().ravel("K")
                extremes[place] = min(extremes[place, 0], flat.min()), max(extremes[place, 1], flat.max())
                few = flat.size <= SAMPLES_PER_BATCH
                samples[place].append(flat if few else flat[rng.integers(flat.size, size=SAMPLES_PER_BATCH)])
    ranges = np.repeat(extremes[:, None], len(TAILS), axis=1)
    for place, parts in enumerate(samples):
        if parts:
            ranges[place, 1:] = np.quantile(np.concatenate(parts), [(tail, 1 - tail) for tail in TAILS[1:]])
    return ranges


def _with_ranges(graph: Graph, ranges: Floats) -> Graph:
    calibrated: Graph = []
    for node, (low, high) in zip(graph, ranges.tolist(), strict=True):
        if node.op in MOVES:
            scale, zero = calibrated[node.inputs[0]].scale, calibrated[node.inputs[0]].zero
        elif node.op in FIXED_LEVELS:
            scale, zero = FIXED_LEVELS[node.op]
        else:
            low, high = min(low, 0), max(high, SMALLEST_RANGE)  # zero must be a level: padding is made of it
            coarsest_input = max((calibrated[place].scale for place in node.inputs), default=0)
            # XNNPACK rejects a result that is 256 times finer than its input.
            scale = float(np.float32(max((high - low) / 255, coarsest_input / 100)))
            zero = round(-128 - low / scale)
        node = replace(node, scale=scale, zero=zero)
        if node.weight.size:
            node.weight_scale = _weight_scale(node, calibrated[node.inputs[0]].scale)
        calibrated.append(node)
    return calibrated


def _weight_scale(node: Node, input_scale: float) -> Floats:
    scales = np.abs(node.weight).max(axis=(1, 2)) / 127
    # The bias is counted in units of input scale times weight scale, and must fit in 32 bits.
    floor = np.maximum(np.abs(node.bias) / input_scale / 2**28, max(scales.max() * 1e-4, 1e-9))
    scales = np.maximum(scales, floor).astype(np.float32)
    worthwhile = scales.max() > PER_CHANNEL_GAIN * np.sqrt(np.mean(scales**2)) or node.op == "depthwise"
    return np.asarray(scales if worthwhile else scales.max(keepdims=True))
