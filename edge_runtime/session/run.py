"""Puts one run of `edge-clean` together from its flags."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from edge_runtime import Cleaner
from edge_runtime.formats.manifest import Label
from edge_runtime.outputs.background import ReaderLeft
from edge_runtime.outputs.base import Setup
from edge_runtime.outputs.status import Status, introduction, summary, tell
from edge_runtime.session.calibrate import GUIDED_SECONDS, CalibrationRun, eye_labels
from edge_runtime.session.channels import choose_channels, distinct_labels
from edge_runtime.session.destinations import Destinations
from edge_runtime.session.feed import Feed
from edge_runtime.session.pipeline import Pipeline
from edge_runtime.session.recorder import Recorder
from edge_runtime.session.sources import open_live_source
from edge_runtime.session.stopping import StopRequest
from firmware_bridge.stream import Source, StreamInfo


def run(options: Namespace, stop: StopRequest) -> None:
    destinations = Destinations(options)
    destinations.check(datetime.now())
    if options.input is None and (options.model or options.calibration or options.backend != "auto"):
        # A mistake in these should not show only once the headset has been found, perhaps hours later.
        Cleaner(256, model=options.model, backend=options.backend, calibration=options.calibration)
    live = bool(options.input is None or options.realtime or options.lsl or options.view is not None)
    labels: list[Label] | None = None
    progress: Callable[[], float] | None = None

    with ExitStack() as on_failure:
        source: Source
        if options.input is None:
            source = open_live_source(options)
            on_failure.callback(source.close)
        else:
            from edge_runtime.formats import open_file

            source = file = open_file(options.input, options.rate, options.unit)
            on_failure.callback(source.close)
            labels = eye_labels(file.labels, options.input) if options.calibrate else None
            progress = None if live else lambda: file.progress
        columns = choose_channels(source.info.labels, options.channel)
        stop.defer()
        on_failure.pop_all()
        # The source is read from here on, while the models load.
        feed = Feed(source, live=options.input is None, paced=live and options.input is not None)
        on_failure.callback(feed.close)
        info = replace(source.info, labels=distinct_labels(source.info.labels, columns))
        cleaners = [_cleaner(options, info) for _ in columns]
        setup = Setup(info, cleaners[0].delay, cleaners[0].backend, live, settings=_settings(options))
        destinations.check(setup.started)
        for line in (introduction(setup, len(source.info.labels)), *destinations.describe(setup.started)):
            tell(line)
        redraw = sys.stderr.isatty() and not destinations.print_to_terminal
        status = Status(setup, destinations.recording, redraw, progress)
        on_failure.callback(status.close)
        outputs = list(destinations.open(setup, status.say, lambda: stop.requested))
        on_failure.pop_all()

    calibration = CalibrationRun(info.rate, labels, status.say) if options.calibrate else None
    duration = GUIDED_SECONDS if calibration and labels is None else options.duration
    pipeline = Pipeline(info, columns, cleaners, duration)
    try:
        Recorder(feed, pipeline, [*outputs, *filter(None, [calibration]), status]).run(lambda: stop.requested)
    except ReaderLeft:
        # `| head` is no failure, unless it cut short something else.
        if len(outputs) > 1 or calibration:
            raise
    finally:
        tell(summary(pipeline.totals, info.rate))
    if calibration and destinations.calibration:
        if stop.requested:
            tell("Stopped early, so no calibration was saved")
        else:
            tell(calibration.save(destinations.calibration, options))
    elif not outputs and not live:
        tell("Nothing was saved: add --output FILE.csv or FILE.edf")


def _cleaner(options: Namespace, info: StreamInfo) -> Cleaner:
    return Cleaner(
        info.rate,
        model=options.model,
        backend=options.backend,
        mains=options.mains,
        delay=options.delay,
        calibration=options.calibration,
        rails=info.rails,
    )


def _settings(options: Namespace) -> dict[str, str]:
    settings = {"mains": options.mains, "model": Path(options.model or "shipped").name}
    return settings | ({"calibration": Path(options.calibration).name} if options.calibration else {})
