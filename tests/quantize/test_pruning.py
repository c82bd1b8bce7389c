from types import SimpleNamespace

import pytest
import torch
from torch import nn

from quantize.pruning import prune
from tests.quantize.exported import inputs
from tests.quantize.networks import Streaming, built
from train.recipes import find_recipe

RECIPE = SimpleNamespace(loss=lambda network, batch: network(batch[0]).square().mean())


def test_a_streaming_network_loses_its_useless_hidden_channels_and_keeps_its_trunk():
    network = built(Streaming)
    with torch.no_grad():
        for block in network.blocks:
            block[2].weight[:, 1::4] = 0
    expected = network(inputs())
    prune(RECIPE, network, [(inputs(),)], 0.25)
    assert [(block[0].in_channels, block[0].out_channels) for block in network.blocks] == [(8, 9), (8, 9)]
    torch.testing.assert_close(network(inputs()), expected)


@pytest.mark.parametrize("method", ["unet", "linknet", "fpn", "multiresunet3p", "mcgunet"])
def test_pruning_equals_silencing_the_same_channels(method):
    """Across skips, sums and concatenations, a wrong index can keep every shape and spoil the network."""
    recipe, x = find_recipe(method)({"width": 12, "depth": 3}), inputs(4)[:, :1]
    whole, pruned = built(recipe.build), built(recipe.build)
    prune(RECIPE, pruned, [(x,)], 0.25)
    assert sum(map(torch.numel, pruned.parameters())) < 0.7 * sum(map(torch.numel, whole.parameters()))
    with torch.no_grad():
        for before, after in zip(whole.modules(), pruned.modules(), strict=True):
            if isinstance(before, nn.BatchNorm1d):
                gone = ~torch.isin(before.running_mean, after.running_mean)
            elif isinstance(before, nn.Conv1d):
                gone = torch.isin(before.weight, after.weight).flatten(1).sum(1) < after.weight[0].numel()
            else:
                continue
            for parameter in before.parameters():
                parameter[gone] = 0
        torch.testing.assert_close(pruned(x), whole(x))
