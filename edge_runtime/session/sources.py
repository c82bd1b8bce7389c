"""Opens the source that the flags name. Each is imported only when it is asked for, to start quickly."""

from argparse import Namespace

from edge_runtime.outputs.status import tell
from firmware_bridge.stream import LinkEvent, Source


def open_live_source(options: Namespace) -> Source:
    if options.lsl_in:
        from edge_runtime.lsl import open_lsl

        return open_lsl(options.lsl_in, options.rate, wait=options.wait, report=_report)

    from firmware_bridge import headsets

    if options.demo:
        return headsets.open_demo(realtime=True)
    if options.port:
        return headsets.open_serial(
            options.port, options.device, options.baud, options.rate, wait=options.wait, report=_report
        )
    return headsets.open_ble(
        options.ble or None, options.device, options.rate, wait=options.wait, report=_report
    )


def _report(event: LinkEvent) -> None:
    tell(event.message)
