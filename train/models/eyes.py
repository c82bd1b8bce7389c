"""The shipped eye-state network: from eight seconds of rhythms to the log-odds of closed eyes."""

from torch import nn

from edge_runtime.chain.rhythms import FREQUENCIES, STEPS


class EyesNetwork(nn.Sequential):
    def __init__(self, width: int, dropout: float) -> None:
        super().__init__(
            nn.Conv1d(len(FREQUENCIES), width, 2, stride=2),
            nn.ReLU(),
            nn.Conv1d(width, width, 2),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.Conv1d(width, width // 2, STEPS // 2 - 1),
            nn.ReLU(),
            nn.Conv1d(width // 2, 1, 1),
        )
