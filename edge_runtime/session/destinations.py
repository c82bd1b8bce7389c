"""Decides where a run's rows and events go, and opens the outputs."""

import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import partial

from edge_runtime.extras import require_extra
from edge_runtime.outputs.background import Background
from edge_runtime.outputs.base import Output, Setup
from edge_runtime.outputs.disk import STANDARD_OUTPUT
from edge_runtime.outputs.targets import Target, Warn, check_targets

INPUT_FLAGS = ("input", "port", "model", "calibration")


class Destinations:
    def __init__(self, options: Namespace) -> None:
        self._options = options
        named = (
            options.output or options.events or options.lsl or options.calibrate or options.view is not None
        )
        patterns = options.output if named or os.isatty(STANDARD_OUTPUT) else ["-"]
        self._targets = [Target("--output", name, options.overwrite, options.rotate) for name in patterns]
        self.recording = bool(self._targets)
        if options.events:
            self._targets.append(Target("--events", options.events, options.overwrite, options.rotate))
        self.written: list[str] = []  # a line for each file that is open

    @property
    def print_to_terminal(self) -> bool:
        return os.isatty(STANDARD_OUTPUT) and any(
            target.flag == "--output" and target.pattern == "-" for target in self._targets
        )

    def check(self, when: datetime) -> None:
        if self._options.lsl:
            require_extra("lsl", "--lsl", "pylsl")
        inputs = {f"--{flag}": path for flag in INPUT_FLAGS if (path := getattr(self._options, flag))}
        calibration = Target("--calibrate", self._options.calibrate, self._options.overwrite)
        check_targets([*self._targets, *([calibration] if self._options.calibrate else [])], inputs, when)

    def open(self, setup: Setup, warn: Warn, stopping: Callable[[], bool]) -> list[Output]:
        outputs: list[Output] = []
        # These can refuse, so they come before any file is made.
        with ExitStack() as on_failure:
            if self._options.view is not None:
                from edge_runtime.outputs.view import open_view

                outputs.append(open_view(self._options.view, setup))
                on_failure.callback(outputs[-1].close)
            if self._options.lsl:
                from edge_runtime.outputs.lsl import open_outlets

                outputs.append(open_outlets(setup))
            on_failure.pop_all()
        self.written = [f"Writing {t.path(setup.started)}" for t in self._targets if t.pattern != "-"]
        return outputs + [
            Background(target.name, partial(target.open, setup, warn), setup.live, stopping)
            for target in self._targets
        ]
