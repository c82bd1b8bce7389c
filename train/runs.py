"""A training run on disk: `run.json` says what it is, and `checkpoint.pt` holds tensors and numbers only."""

import json
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import nn

from firmware_bridge.errors import UsageError
from train.corpus import Corpus
from train.recipe import Recipe
from train.recipes import find_recipe
from train.trainer import Budget, Progress, fit

VERSION = 1
RECORD, CHECKPOINT = "run.json", "checkpoint.pt"


@dataclass(frozen=True)
class Run:
    recipe: Recipe
    network: nn.Module  # the weights that validated best, in eval mode
    record: dict[str, Any]  # version, method, settings, seed, sources, steps, minutes, score_name, score


def train_run(
    method: str,
    corpus: Corpus,
    folder: Path,
    budget: Budget,
    *,
    settings: Mapping[str, float] | None = None,
    seed: int = 0,
    device: str = "cpu",
    quiet: bool = False,
) -> Run:
    """Train into `folder`, going on from its checkpoint if it has one."""
    earlier = _read_record(folder) if (folder / RECORD).exists() else None
    kept = earlier["settings"] if earlier and earlier["method"] == method else {}
    recipe = find_recipe(method)({**kept, **(settings or {})})
    if earlier and (earlier["method"] != method or not kept.items() <= recipe.settings.items()):
        raise UsageError(
            f"{folder} holds a run of {earlier['method']} with other settings: choose another --out"
        )
    record = {
        "version": VERSION,
        "method": method,
        "settings": recipe.settings,
        "seed": seed,
        "sources": corpus.sources(recipe.corpus_roles),
        "score_name": recipe.score_name,
    }
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(seed)
    fit(
        recipe,
        recipe.build(),
        corpus,
        budget,
        seed=seed,
        device=device,
        resume=_read_progress(folder) if earlier else None,
        checkpoint=lambda progress: _save(folder, record, progress),
        quiet=quiet,
    )
    return load_run(folder)


def load_run(folder: Path) -> Run:
    record, progress = _read_record(folder), _read_progress(folder)
    recipe = find_recipe(record["method"])(record["settings"])
    network = recipe.build()
    network.load_state_dict(progress.best_weights or progress.weights)
    return Run(recipe, network.eval(), record)


def _save(folder: Path, record: dict[str, Any], progress: Progress) -> None:
    # Written aside and then renamed, so that a crash leaves the last checkpoint whole.
    partial = folder / "partial"
    torch.save(vars(progress), partial)
    partial.replace(folder / CHECKPOINT)
    score = progress.best_score if progress.best_weights else None
    state = {"steps": progress.step, "minutes": round(progress.seconds / 60, 2), "score": score}
    partial.write_text(json.dumps(record | state, indent=2) + "\n", encoding="utf-8")
    partial.replace(folder / RECORD)


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads((folder / RECORD).read_bytes())
        version, _, _ = record["version"], record["method"], record["settings"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"{folder} is not a training run ({error}): name an --out folder of edge-train"
        ) from error
    if version != VERSION:
        raise UsageError(f"{folder} is a run of format {version}, newer than {VERSION}: upgrade edge-clean")
    return record


def _read_progress(folder: Path) -> Progress:
    try:
        return Progress(**torch.load(folder / CHECKPOINT, map_location="cpu", weights_only=True))
    except (OSError, RuntimeError, EOFError, KeyError, TypeError, pickle.UnpicklingError) as error:
        raise UsageError(
            f"{folder / CHECKPOINT} is missing or damaged: train again into a new folder"
        ) from error
