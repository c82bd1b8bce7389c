"""Every method that `edge-train` knows. A new one is a module here and a line in the table."""

from importlib import import_module
from typing import TYPE_CHECKING

from firmware_bridge.errors import UsageError

if TYPE_CHECKING:  # the table must load without torch, so that --help does
    from train.recipe import Recipe

RECIPES = {
    "denoiser": "denoiser:Denoiser",
    "eyes": "eyes:Eyes",
    "hierarchical-cnn": "hierarchical_cnn:HierarchicalCnn",
    "deformable-cnn": "deformable_cnn:DeformableCnn",
    "bs-lstm": "bs_lstm:BsLstm",
    "bilstm": "bs_lstm:BiLstm",
    "multiresunet3p": "segmentation:MultiResUNet3Plus",
    "unet": "segmentation:UNet",
    "linknet": "segmentation:LinkNet",
    "fpn": "segmentation:FeaturePyramid",
    "mcgunet": "segmentation:McguNet",
    "morlet-cnn": "morlet_cnn:MorletCnn",
}


def find_recipe(method: str) -> "type[Recipe]":
    if method not in RECIPES:
        raise UsageError(f"there is no method {method!r}: choose from {', '.join(RECIPES)}")
    module, name = RECIPES[method].split(":")
    recipe: type[Recipe] = getattr(import_module(f"{__name__}.{module}"), name)
    return recipe
