"""Chattu and Prasad's eye-state classifier: a scaling layer and three convolutional blocks."""

import torch
from torch import Tensor, nn
from torch.nn import functional

LEVELS = 7  # the kernel has 64 taps, then 32, down to 1


class ScalingLayer(nn.Module):
    """One learned kernel at halving lengths, which makes something like a spectrogram."""

    def __init__(self, levels: int) -> None:
        super().__init__()
        length = 2 ** (levels - 1)
        # A slow wavelet to start from: averaging a random kernel would leave next to nothing of it.
        time = torch.linspace(-3, 3, length)
        self.kernel = nn.Parameter(torch.exp(-(time**2) / 2) * torch.cos(5 * time) / 4)
        self.bias = nn.Parameter(torch.zeros(levels))

    def kernels(self) -> list[Tensor]:
        return [self.kernel.reshape(-1, 2**level).mean(dim=1) for level in range(len(self.bias))]

    def forward(self, signal: Tensor) -> Tensor:
        length = len(self.kernel)
        margins = [length - len(kernel) for kernel in self.kernels()]
        centred = [
            functional.pad(kernel, (margin // 2, margin + 1 - margin // 2))
            for kernel, margin in zip(self.kernels(), margins, strict=True)
        ]
        return torch.relu(functional.conv1d(signal, torch.stack(centred)[:, None], self.bias, padding="same"))


def morlet_network(steps: int, width: int, dropout: float) -> nn.Sequential:
    widest = width * 8 // 5
    return nn.Sequential(
        ScalingLayer(LEVELS),
        nn.Conv1d(LEVELS, width, 5, padding=2),
        nn.ReLU(),
        nn.BatchNorm1d(width),
        nn.Conv1d(width, width, 5, padding=2),
        nn.ReLU(),
        nn.MaxPool1d(3),
        nn.Conv1d(width, widest, 5, padding=2),
        nn.ReLU(),
        nn.AvgPool1d(3),
        nn.Flatten(),
        nn.Dropout(dropout),
        nn.Linear(widest * (steps // 9), 1),
        nn.Unflatten(1, (1, 1)),
    )
