"""The settings that the published methods share, and their limits."""

from collections.abc import Mapping

from firmware_bridge.errors import UsageError
from train.recipe import Recipe

COUNTS = {
    "batch": (3, 4096),
    "width": (2, 256),
    "depth": (2, 8),
    "kernel": (1, 99),
    "pool": (1, 7),
    "units": (1, 1024),
    "nodes": (1, 4096),
}
SHARES = ("dropout", "learning_rate")


class PublishedRecipe(Recipe):
    def __init__(self, settings: Mapping[str, float] | None = None) -> None:
        super().__init__(settings)
        for name, value in self.settings.items():
            if name in SHARES and not 0 <= value < 1:
                raise UsageError(f"{name} is {value:g}: set it to 0 or more, and below 1")
            if name in COUNTS and value not in range(COUNTS[name][0], COUNTS[name][1] + 1):
                low, high = COUNTS[name]
                raise UsageError(f"{name} is {value:g}: set it to a whole number from {low} to {high}")
