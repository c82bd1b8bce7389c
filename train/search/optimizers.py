"""The optimizers by name."""

from train.search.electric_fish import electric_fish
from train.search.grasshopper import annealed_grasshoppers
from train.search.optimizer import Optimizer
from train.search.random_search import random_search

OPTIMIZERS: dict[str, Optimizer] = {
    "aga": annealed_grasshoppers,
    "ds-efo": electric_fish,
    "random": random_search,
}
