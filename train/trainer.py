"""The one training loop, for every method, for searches and for fine-tuning after pruning."""

import copy
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import torch
from torch import nn
from tqdm import tqdm

from firmware_bridge.errors import RunError, UsageError
from train.corpus import Corpus
from train.recipe import Batch, Predict, Recipe

VALIDATION_SEED = 2024  # fixed, so that every run is scored on the same mixtures
VALIDATIONS = 12  # per run
VALIDATION_NOISE = 0.01  # few people validate, so later weights win unless they are clearly worse
CHECKPOINT_SECONDS = 60


@dataclass(frozen=True)
class Budget:
    """Steps, if given, make a run repeat exactly. Minutes are processor time, or wall time on a GPU."""

    minutes: float = 10.0
    steps: int | None = None

    def used(self, progress: "Progress") -> float:
        done, whole = (
            (progress.seconds, 60 * self.minutes) if self.steps is None else (progress.step, self.steps)
        )
        return min(1.0, done / whole) if whole else 1.0


@dataclass
class Progress:
    """All that resuming needs."""

    step: int = 0
    seconds: float = 0.0
    best_score: float = -math.inf
    best_weights: dict[str, Any] = field(default_factory=dict)
    weights: dict[str, Any] = field(default_factory=dict)
    optimizer: dict[str, Any] = field(default_factory=dict)


def fit(
    recipe: Recipe,
    network: nn.Module,
    corpus: Corpus,
    budget: Budget,
    *,
    seed: int = 0,
    device: str = "cpu",
    rate_factor: float = 1.0,
    resume: Progress | None = None,
    checkpoint: Callable[[Progress], None] = lambda _: None,
    quiet: bool = False,
) -> Progress:
    """Train until the budget is used, and leave `network` on the CPU with the weights that validated best."""
    progress = resume or Progress()
    validation = validation_batches(recipe, corpus)
    # A resumed run must not see its first batches again.
    batches = recipe.batches(corpus, "train", np.random.default_rng([seed, progress.step]))
    batch = next(batches)  # loads the corpus, which the budget does not pay for
    torch.manual_seed(seed + progress.step)
    optimizer = recipe.optimizer(network.to(device))
    peak_rates = [group["lr"] * rate_factor for group in optimizer.param_groups]
    if progress.weights:
        network.load_state_dict(progress.weights)
        optimizer.load_state_dict(progress.optimizer)

    def validate() -> None:
        score = validation_score(recipe, lambda x: network.eval()(x.to(device)).cpu(), validation)
        if score > progress.best_score - VALIDATION_NOISE or not progress.best_weights:
            progress.best_weights = copy.deepcopy(network.state_dict())
            progress.best_score = max(score, progress.best_score)
        bar.set_postfix_str(f"step {progress.step}, {recipe.score_name} {score:.4f}")

    def save() -> None:
        progress.weights, progress.optimizer = network.state_dict(), optimizer.state_dict()
        checkpoint(progress)

    clock = time.process_time if device == "cpu" else time.monotonic
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    saved_at = progress.seconds
    start = budget.used(progress)
    with tqdm(
        total=1, initial=start, desc=recipe.name, bar_format=layout, mininterval=2, disable=quiet
    ) as bar:
        try:
            while (used := budget.used(progress)) < 1:
                started = clock()
                for group, peak in zip(optimizer.param_groups, peak_rates, strict=True):
                    group["lr"] = peak * _schedule(used, progress.step)
                _descend(recipe, network, optimizer, batch, device)
                batch = next(batches)
                progress.step += 1
                progress.seconds += clock() - started
                if int(used * VALIDATIONS) < int(budget.used(progress) * VALIDATIONS):
                    validate()
                if progress.seconds - saved_at > CHECKPOINT_SECONDS:
                    save()
                    saved_at = progress.seconds
                bar.update(max(0.0, min(budget.used(progress), 0.9999) - bar.n))
        except KeyboardInterrupt:
            save()
            raise
        if not progress.best_weights:
            validate()
    progress.weights, progress.optimizer = copy.deepcopy(network.state_dict()), optimizer.state_dict()
    network.load_state_dict(progress.best_weights)
    recipe.finish(network.cpu().eval(), batches)
    progress.best_score = validation_score(recipe, network, validation)
    progress.best_weights = copy.deepcopy(network.state_dict())
    checkpoint(progress)
    return progress


def validation_batches(recipe: Recipe, corpus: Corpus) -> list[Batch]:
    batches = recipe.batches(corpus, "val", np.random.default_rng(VALIDATION_SEED))
    return list(islice(batches, recipe.validation_batches))


def validation_score(recipe: Recipe, predict: Predict, batches: Sequence[Batch]) -> float:
    with torch.no_grad():
        return float(np.mean([recipe.score(predict, batch) for batch in batches]))


def choose_device(name: str) -> str:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name == "auto":
        return next(device for device, found in present.items() if found)
    if not present[name]:
        raise UsageError(
            f"this torch finds no {name} device: use --device cpu, or install a torch built for it"
        )
    return name


def _schedule(used: float, step: int) -> float:
    """Warm up, hold, then fall in a straight line to almost nothing."""
    return min(1.0, (step + 1) / 40, 0.01 + (1 - used) / 0.7)


def _descend(
    recipe: Recipe, network: nn.Module, optimizer: torch.optim.Optimizer, batch: Batch, device: str
) -> None:
    # bfloat16 doubles the speed where the processor has it, and is far slower where it has not.
    halve = device == "cpu" and torch.cpu._is_avx512_bf16_supported()
    with torch.autocast("cpu", torch.bfloat16, enabled=halve):
        loss = recipe.loss(network.train(), tuple(tensor.to(device) for tensor in batch))
    if not torch.isfinite(loss):
        raise RunError(f"training {recipe.name} diverged: lower its rate with --set learning_rate=...")
    optimizer.zero_grad()
    torch.autograd.backward(loss)
    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    optimizer.step()
