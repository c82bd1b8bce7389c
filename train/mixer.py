"""Fresh pairs of noisy and clean EEG, mixed from real recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_runtime.arrays import Floats
from train import augment, synthetic
from train.augment import log_uniform, unit_rms
from train.corpus import Corpus

ROLES = ("clean", "seizure", "calm", "eog", "blinks", "emg", "ecg", "motion")

# Artifacts, how often they are drawn, and the usual range of signal-to-noise ratios in dB.
CONDITIONS: tuple[tuple[tuple[str, ...], float, tuple[float, float]], ...] = (
    ((), 0.19, (0, 0)),
    (("eog",), 0.17, (-18, 6)),
    (("emg",), 0.18, (-15, 8)),
    (("ecg",), 0.09, (-9, 10)),
    (("motion",), 0.03, (-18, 3)),
    (("eog", "emg"), 0.11, (-15, 3)),
    (("eog", "ecg"), 0.02, (-15, 3)),
    (("emg", "ecg"), 0.02, (-13, 3)),
    (("eog", "emg", "ecg"), 0.16, (-14, 3)),
    (("eog", "emg", "motion"), 0.02, (-18, 0)),
    (("mains",), 0.01, (-20, 5)),
)


@dataclass(frozen=True)
class Mixtures:
    noisy: Floats  # (count, length) at the model's rate
    clean: Floats
    kinds: list[tuple[str, ...]]  # the artifacts in each row


class Mixer:
    """`varied` warps and recolours the ingredients, so that none can be learned by heart.

    `extras` then also brings in seizures, headset EEG, other amplifiers and simulated artifacts.
    """

    def __init__(
        self, corpus: Corpus, split: str, rng: np.random.Generator, varied: bool = True, extras: bool = True
    ) -> None:
        self._corpus, self._split, self._rng, self._varied, self._extras = corpus, split, rng, varied, extras

    def draw(
        self, count: int, length: int, kinds: Sequence[str] | None = None, snr_db: float | None = None
    ) -> Mixtures:
        """`kinds` (eog, emg, ecg, motion, mains) and `snr_db` (20 log10 of RMS ratio) default to random."""
        noisy, clean = np.empty((2, count, length), np.float32)
        drawn = []
        for row in range(count):
            condition = self._rng.choice(len(CONDITIONS), p=[share for _, share, _ in CONDITIONS])
            usual_kinds, _, snr_range = CONDITIONS[condition]
            drawn.append(usual_kinds if kinds is None else tuple(kinds))
            snr = self._snr(snr_range if kinds is None else (-14, 4)) if snr_db is None else snr_db
            noisy[row], clean[row] = self._pair(length, drawn[-1], snr)
        return Mixtures(noisy, clean, drawn)

    def _pair(self, length: int, kinds: tuple[str, ...], snr_db: float) -> Floats:
        # Seizures and headset EEG are what a model most easily harms, so most clean examples are those.
        seizure_share, calm_share = (0.04, 0.17) if kinds else (0.33, 0.55)
        clean = self._eeg(length, seizure_share, calm_share)
        if self._sometimes(0.25):  # two heads make a third, which cannot have been learned by heart
            clean = unit_rms(clean + self._eeg(length, 0, calm_share) * self._rng.uniform(0.3, 1))
        noisy = clean
        if kinds:
            parts = [self.artifact(kind, length) * log_uniform(self._rng, 0.6, 1.6) for kind in kinds]
            noisy = clean + unit_rms(np.sum(parts, axis=0)) * 10 ** (-snr_db / 20)
        pair = np.stack([noisy, clean])
        if self._extra(0.15):  # a headset with a low rate or a narrow filter
            cutoff = self._rng.uniform(28, 70)
            pair = augment.shape_spectrum(pair, 1 / (1 + (augment.frequencies(length) / cutoff) ** 12))
        return np.asarray(pair * self._sign() * log_uniform(self._rng, 0.1, 1000))

    def artifact(self, kind: str, length: int) -> Floats:
        """One artifact of unit RMS and either sign."""
        makers = {"eog": self._eog, "emg": self._emg, "ecg": self._ecg, "motion": self._motion}
        samples = synthetic.mains(self._rng, length) if kind == "mains" else makers[kind](length)
        return unit_rms(samples) * self._sign()

    def _eeg(self, length: int, seizure_share: float, calm_share: float) -> Floats:
        role = "clean"
        if self._extra(seizure_share) and self._has("seizure"):
            role = "seizure"
        elif self._extra(calm_share) and self._has("calm"):
            role = "calm"
        eeg = self._recorded(role, length, speeds=(0.85, 1.2))
        if role != "seizure" and self._sometimes(0.5):
            eeg = eeg[::-1]
        if self._sometimes(0.5):
            eeg = augment.recolour(self._rng, eeg, spread_db=2.5)
        return self._livelier(unit_rms(eeg))

    def _livelier(self, eeg: Floats) -> Floats:
        """Add what healthy EEG can hold and the recordings lack, lest it be taken for an artifact."""
        rng, length = self._rng, len(eeg)
        if self._extra(0.3):
            eeg = unit_rms(eeg + synthetic.background(rng, length) * log_uniform(rng, 0.1, 0.7))
        if self._sometimes(0.25):
            eeg = unit_rms(eeg + synthetic.muscle_tone(rng, length) * log_uniform(rng, 0.1, 0.45))
        if self._extra(0.16):
            eeg = unit_rms(eeg + synthetic.rhythm(rng, length) * log_uniform(rng, 0.3, 2))
        if self._extra(0.2):  # with open eyes, and on the forehead, slow waves outweigh alpha
            slope = np.clip(augment.frequencies(length), 1.5, 15) ** -rng.uniform(0.2, 0.9)
            eeg = unit_rms(augment.shape_spectrum(eeg, slope))
        return eeg

    def _eog(self, length: int) -> Floats:
        if self._extra(0.4):
            real = self._has("blinks") and self._sometimes(0.6)
            shapes = self._source("blinks") if real else [synthetic.blink_shape(self._rng)]
            eog = synthetic.blink_train(self._rng, shapes, length)
            if self._sometimes(0.3):
                eog = eog + synthetic.flutter(self._rng, length) * self._rng.uniform(0.5, 1.2)
            if self._sometimes(0.5):
                eog = eog + synthetic.saccades(self._rng, length) * log_uniform(self._rng, 0.02, 0.5)
        else:
            speeds = (0.7, 2.2 if self._extras else 1.4)
            eog = unit_rms(self._recorded("eog", length, speeds))
            if self._sometimes(0.3):  # an electrode sees both the vertical and the horizontal movement
                eog = eog + unit_rms(self._recorded("eog", length, speeds)) * self._rng.normal(0, 0.4)
            if self._sometimes(0.3):
                eog = augment.without_slow(eog, log_uniform(self._rng, 0.1, 0.6))
        if self._extra(0.45):
            eog = augment.ac_couple(eog, log_uniform(self._rng, 0.1, 2.5))
        if self._sometimes(0.5):
            eog = augment.swell(self._rng, eog, depth=0.4, seconds=log_uniform(self._rng, 1, 6))
        return augment.skew(self._rng, eog, spread=0.2) if self._sometimes(0.5) else eog

    def _emg(self, length: int) -> Floats:
        emg = self._one_muscle(length)
        if self._sometimes(0.3):
            emg = unit_rms(emg) + unit_rms(self._one_muscle(length)) * log_uniform(self._rng, 0.2, 1)
        return emg[::-1] if self._sometimes(0.5) else emg

    def _one_muscle(self, length: int) -> Floats:
        if self._extra(0.25):
            return synthetic.muscle(self._rng, length)
        emg = self._recorded("emg", length, speeds=(0.7, 1.2))
        if self._sometimes(0.3):
            emg = augment.without_slow(emg, log_uniform(self._rng, 10, 25))
        if self._sometimes(0.85):
            emg = augment.recolour(self._rng, emg, spread_db=4)
        if self._sometimes(0.3):
            emg = augment.swell(self._rng, emg, depth=1, seconds=log_uniform(self._rng, 0.5, 4))
        return emg

    def _ecg(self, length: int) -> Floats:
        ecg = self._recorded("ecg", length, speeds=(0.75, 1.3))
        if self._sometimes(0.7):  # another lead or another heart: the same beats in another shape
            ecg = augment.skew(self._rng, augment.recolour(self._rng, ecg, spread_db=3.5), spread=0.4)
        return ecg

    def _motion(self, length: int) -> Floats:
        if self._extra(0.35) or not self._has("motion"):
            return synthetic.electrode_pops(self._rng, length)
        return self._recorded("motion", length, speeds=(0.7, 1.4))

    def _recorded(self, role: str, length: int, speeds: tuple[float, float] = (1, 1)) -> Floats:
        signals = self._source(role)
        speed = log_uniform(self._rng, *speeds) if self._sometimes(0.6) else 1.0
        return augment.excerpt(self._rng, signals[self._rng.integers(len(signals))], length, speed)

    def _source(self, role: str) -> list[Floats]:
        """A large source is drawn more often than a small one, without drowning it; headsets equally."""
        pool = self._corpus.pool(role, self._split)
        if not pool:
            raise self._corpus.lacks(role, self._split)
        weights = np.array([sum(map(len, signals)) for signals in pool]) ** (0 if role == "calm" else 0.5)
        return pool[self._rng.choice(len(pool), p=weights / weights.sum())]

    def _snr(self, usual: tuple[float, float]) -> float:
        return self._rng.uniform(-40, usual[0]) if self._extra(0.04) else self._rng.uniform(*usual)

    def _has(self, role: str) -> bool:
        return bool(self._corpus.pool(role, self._split))

    def _sometimes(self, share: float) -> bool:
        return self._varied and self._rng.random() < share

    def _extra(self, share: float) -> bool:
        return self._extras and self._sometimes(share)

    def _sign(self) -> int:
        return 1 if self._rng.random() < 0.5 else -1
