"""Chooses the channels to clean."""

import re
from collections.abc import Sequence

from firmware_bridge.errors import UsageError

# Best first: the nearer the eyes, the clearer the blinks.
FOREHEAD = ("fp1", "fp2", "fpz", "af7", "af8", "afz", "af3", "af4")


def choose_channels(labels: Sequence[str], wanted: str | None) -> list[int]:
    """The columns that `--channel` means: a label, a number from 1, or `all`."""
    if wanted is None:
        sites = [_site(label) for label in labels]
        return [next((sites.index(site) for site in FOREHEAD if site in sites), 0)]
    wanted = wanted.strip()
    if wanted.lower() == "all":
        return list(range(len(labels)))
    numbers = [str(number) for number in range(1, len(labels) + 1)]
    for names, name in (
        (numbers, wanted.lstrip("0")),
        (list(labels), wanted),
        ([label.casefold() for label in labels], wanted.casefold()),
        ([_site(label) for label in labels], wanted.casefold()),
    ):
        if name and name in names:
            return [names.index(name)]
    choices = ", ".join(f"{number} {label!r}" for number, label in zip(numbers, labels, strict=True))
    raise UsageError(f"there is no channel {wanted!r}: give --channel a number or label ({choices}), or all")


def distinct_labels(labels: Sequence[str], columns: Sequence[int]) -> tuple[str, ...]:
    """The chosen labels, numbered where they could not otherwise be told apart."""
    chosen = [labels[column] or str(column + 1) for column in columns]
    if len(set(chosen)) == len(chosen):
        return tuple(chosen)
    return tuple(f"{column + 1}-{label}" for column, label in zip(columns, chosen, strict=True))


def _site(label: str) -> str:
    """The electrode in a label such as `EEG Fp1-REF`, `RAW_AF7` or `Fp1.`."""
    words = re.findall(r"[a-z0-9]+", label.casefold())
    return next((word for word in words if word not in ("eeg", "raw")), "")
