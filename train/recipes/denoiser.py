"""How the shipped denoiser is trained: on whole streams, through the runtime's own front end."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from edge_runtime.arrays import Floats
from edge_runtime.chain.bands import BANDS, FEATURES, FRAME, FRAMES, BandSplitter
from edge_runtime.chain.baseline import BaselineRemover
from edge_runtime.chain.denoising import FADE, OFFSET_UNIT, band_weights
from edge_runtime.chain.timing import HOP, MAX_LOOKAHEAD, RATE
from train import synthetic
from train.augment import log_uniform
from train.corpus import Corpus
from train.mixer import ROLES, Mixer
from train.models.band_gains import BandGains
from train.muon import Muon
from train.recipe import Batch, Predict, Recipe, Span

LENGTH = 30 * RATE  # long enough for the echo to gather beats, and then to use them
START_LENGTH = 3 * RATE  # a signal's first seconds, and short epochs, have no past to draw on
START_SHARE = 0.1  # of the batches
STREAMS = 32  # mixed and split into bands together
ONLY_REAL_SHARE = 0.5  # with extras in every mixture, the model doubts even plain EEG
SHORT_DELAY_SHARE = 0.12
ANSWER_LIMIT = 7  # a sigmoid gains nothing beyond this, and int8 would pay for the range


class Denoiser(Recipe):
    name = "denoiser"
    role = "denoiser"
    defaults: ClassVar[Mapping[str, float]] = {
        "learning_rate": 0.0025,
        "weight_decay": 0.03,
        "width": 48,
        "hidden": 48,
        "batch": 12,
        "reuse": 7,  # the front end costs more than the network, so each mixture is learned from this often
    }
    search_space: ClassVar[Mapping[str, Span]] = {
        "learning_rate": Span(5e-4, 3e-2, "log"),
        "weight_decay": Span(1e-3, 0.2, "log"),
        "width": Span(16, 48, "integer"),
        "hidden": Span(16, 64, "integer"),
    }
    corpus_roles = ROLES
    score_name = "correlation"
    validation_batches = 6

    def build(self) -> nn.Module:
        return BandGains(round(self.settings["width"]), round(self.settings["hidden"]))

    def optimizer(self, network: nn.Module) -> torch.optim.Optimizer:
        return Muon(network.parameters(), self.settings["learning_rate"], self.settings["weight_decay"])

    @property
    def front_end(self) -> dict[str, Any]:
        return {"name": "wavelet-bands"}

    @property
    def input_shape(self) -> tuple[int, int]:
        return FEATURES, FRAMES

    def batches(self, corpus: Corpus, split: str, rng: np.random.Generator) -> Iterator[Batch]:
        plain = Mixer(corpus, split, rng, varied=False)
        while split != "train":
            mixtures = plain.draw(STREAMS, LENGTH)
            yield stack_streams(
                zip(*through_front_end(mixtures.noisy, mixtures.clean, MAX_LOOKAHEAD), strict=True)
            )
        streams, starts = (self._training_batches(corpus, rng, length) for length in (LENGTH, START_LENGTH))
        while True:
            yield next(starts if rng.random() < START_SHARE else streams)

    def _training_batches(self, corpus: Corpus, rng: np.random.Generator, length: int) -> Iterator[Batch]:
        real, varied = Mixer(corpus, "train", rng, extras=False), Mixer(corpus, "train", rng)
        size = round(self.settings["batch"] * LENGTH / length)
        recent: deque[Batch] = deque(maxlen=24 * STREAMS)
        while True:
            only_real = rng.random() < ONLY_REAL_SHARE
            mixtures = (real if only_real else varied).draw(STREAMS, length)
            pairs = zip(mixtures.noisy, mixtures.clean, strict=True)
            noisy = mixtures.noisy if only_real else np.stack([_as_worn(rng, *pair) for pair in pairs])
            short = rng.random() < SHORT_DELAY_SHARE
            lookahead = int(rng.integers(MAX_LOOKAHEAD)) if short else MAX_LOOKAHEAD
            recent.extend(zip(*through_front_end(noisy, mixtures.clean, lookahead), strict=True))
            for _ in range(max(1, round(self.settings["reuse"] * len(recent) / 24 / size))):
                yield stack_streams(
                    [recent[row] for row in rng.choice(len(recent), size, replace=size > len(recent))]
                )

    def cleaned(self, answers: Tensor, batch: Batch) -> Tensor:
        _, bands, level, _ = batch
        return apply_answers(answers, bands, level)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        answers, clean = network(batch[0]).float(), batch[-1]
        error = (self.cleaned(answers, batch) - clean).square()
        power = clean.square().mean(dim=1)
        # Relative RMS error; the floor keeps already clean streams from taking all the attention.
        whole = (error.mean(dim=1) / power + 0.001).sqrt()
        # Second by second, a calm stretch between artifacts counts too.
        seconds = (error.reshape(len(error), -1, RATE).mean(dim=2) / power[:, None] + 0.003).sqrt()
        excess = (answers.abs() - ANSWER_LIMIT).relu().square().mean()
        loss: Tensor = 0.88 * whole.mean() + 0.12 * seconds.mean() + 0.01 * excess
        return loss

    def score(self, predict: Predict, batch: Batch) -> float:
        pair = torch.stack([self.cleaned(predict(batch[0]), batch), batch[-1]])[..., 5 * RATE :]
        pair = pair - pair.mean(dim=2, keepdim=True)
        return torch.cosine_similarity(pair[0], pair[1], dim=1).mean().item()


def through_front_end(noisy: Floats, clean: Floats, lookahead: int) -> Batch:
    """Features, bands and level for each stream, and its truth, delayed as the runtime's output is."""
    unit = clean.std(axis=1, keepdims=True)
    noisy = (noisy - noisy[:, :1]) / unit  # the runtime, too, counts from the first sample
    streams, frames = len(noisy), noisy.shape[1] // FRAME
    features = np.empty((streams, frames, FEATURES), np.float32)
    bands = np.empty((streams, frames, 2, BANDS, FRAME), np.float32)
    level = np.empty((streams, frames), np.float32)
    remove_baseline, split = BaselineRemover(), BandSplitter(lookahead, (streams,))
    for index, hop in enumerate(np.split(noisy, noisy.shape[1] // HOP, axis=1)):
        now = slice(index * FRAMES, (index + 1) * FRAMES)
        features[:, now], bands[:, now], level[:, now] = split(remove_baseline(hop))
    truth = np.pad(clean / unit, ((0, 0), (lookahead, 0)))[:, : noisy.shape[1]].astype(np.float32)
    return (
        torch.from_numpy(features),
        torch.from_numpy(bands).flatten(2, 3),
        torch.from_numpy(level),
        torch.from_numpy(truth),
    )


def apply_answers(answers: Tensor, bands: Tensor, level: Tensor) -> Tensor:
    """What `BandDenoiser` does to a hop, done to whole streams, with gradients."""
    answers = answers.transpose(1, 2).contiguous()
    offset = answers[..., -1:] * OFFSET_UNIT * level[..., None]
    weights = torch.cat([*band_weights(answers.sigmoid()), offset], dim=2)
    pairs = torch.stack([nn.functional.pad(weights, (0, 0, 1, -1)), weights], dim=2)
    with torch.autocast(answers.device.type, enabled=False):  # bfloat16 would lose the EEG under a blink
        before, after = (pairs[..., :-1] @ bands + pairs[..., -1:]).unbind(2)
    return torch.lerp(before, after, torch.as_tensor(FADE, device=answers.device)).flatten(1)


def stack_streams(streams: Iterable[Batch]) -> Batch:
    features, *rest = (torch.stack(parts) for parts in zip(*streams, strict=True))
    return features.transpose(1, 2), *rest


def _as_worn(rng: np.random.Generator, noisy: Floats, clean: Floats) -> Floats:
    """Add what the stages before the network let through: drift, a trace of mains, other tones."""
    size = clean.std()
    if rng.random() < 0.3:
        noisy = noisy + synthetic.drift(rng, len(noisy)) * size * log_uniform(rng, 0.5, 40)
    if rng.random() < 0.12:
        noisy = noisy + synthetic.mains(rng, len(noisy)) * size * log_uniform(rng, 0.03, 1)
    if rng.random() < 0.1:
        noisy = noisy + synthetic.interference(rng, len(noisy)) * size * log_uniform(rng, 0.1, 3)
    return noisy
