"""The shipped eye-state network: from eight seconds of rhythms to the log-odds of closed eyes."""

from torch import Tensor, nn

from edge_runtime.chain.rhythms import FEATURES, STEPS

SECONDS = STEPS // 2


class EyesNetwork(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.each_second = nn.Sequential(nn.Conv1d(FEATURES, width, 2, stride=2), nn.ReLU())
        # The whole window is steady, its end shows a change early, and its peak remembers a single blink.
        self.whole, self.peak = nn.Conv1d(width, width, 1), nn.Conv1d(width, width, 1)
        self.end = nn.Conv1d(FEATURES, width, 1)
        self.decide = nn.Sequential(nn.ReLU(), nn.Conv1d(width, 1, 1))

    def forward(self, x: Tensor) -> Tensor:
        seconds = self.each_second(x)
        log_odds: Tensor = self.decide(
            self.whole(seconds.mean(2, keepdim=True))
            + self.end(x[..., -3:].mean(2, keepdim=True))
            + self.peak(nn.functional.max_pool1d(seconds, SECONDS))
        )
        return log_odds
