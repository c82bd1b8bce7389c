"""The flags of `edge-clean`."""

import argparse

from firmware_bridge.errors import UsageError

EXAMPLES = """\
examples:
  edge-clean --demo --view                              a simulated headset, live in the browser
  edge-clean --port /dev/ttyUSB0 --output session.edf   record a serial headset
  edge-clean --ble Muse --events -                      blinks and eye state as JSON lines
  edge-clean --input recording.txt --channel 7 --output cleaned.csv

With no output named, a terminal gets the live status and a pipe gets CSV.
Exit status: 0 done (Ctrl-C too), 1 the source or an output failed, 2 bad usage or unusable input."""

# Flags that mean something for some sources only.
ONLY_WITH = {
    "baud": ("port",),
    "device": ("port", "ble"),
    "wait": ("port", "ble", "lsl_in"),
    "unit": ("input",),
    "rate": ("port", "ble", "input", "lsl_in"),
}


def parse_options(argv: list[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args(argv)
    for name, sources in ONLY_WITH.items():
        given = getattr(options, name) != parser.get_default(name)
        if given and all(getattr(options, source) is None for source in sources):
            flags = " or ".join(f"--{source.replace('_', '-')}" for source in sources)
            raise UsageError(f"--{name} only applies to {flags}: leave it out")
    if options.rotate and not set(options.output) - {"-"}:
        raise UsageError("--rotate needs a file to rotate: add, say, --output eeg-%Y%m%d-%H%M%S.edf")
    if options.calibrate:
        if options.calibrate == "-":
            raise UsageError("--calibrate needs a file's name, such as me.json")
        if options.calibration:
            raise UsageError("--calibrate makes a calibration and --calibration uses one: give only one")
        if options.duration and options.input is None:
            raise UsageError("a guided calibration has a length of its own: leave out --duration")
        if (options.channel or "").strip().lower() == "all":
            raise UsageError("a calibration is for one channel: name it with --channel")
    return options


def positive(text: str) -> float:
    try:
        if 0 < float(text) < 1e12:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _whole(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _name(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="edge-clean",
        usage="%(prog)s (--port PORT | --ble [NAME] | --input FILE | --lsl-in NAME | --demo) [options]",
        description="Remove artifacts from EEG as it arrives, and find blinks and closed eyes.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = (
        parser.add_argument_group("source (one of)").add_mutually_exclusive_group(required=True).add_argument
    )
    add("--port", type=_name, help="a serial headset, such as /dev/ttyUSB0; `edge-headset list` shows them")
    add("--ble", nargs="?", const="", metavar="NAME|ADDRESS", help="a Bluetooth LE headset (default: any)")
    add("--input", type=_name, metavar="FILE", help="a recording: EDF, BDF, CSV, OpenBCI text and others")
    add("--lsl-in", type=_name, metavar="NAME", help="a Lab Streaming Layer stream")
    add("--demo", action="store_true", help="a simulated headset, in real time")

    add = parser.add_argument_group("reading the source").add_argument
    add("--device", default="auto", help="the protocol: thinkgear, cyton, chords, text... (default: auto)")
    add("--baud", type=_whole, metavar="N", help="the serial speed (default: found by listening)")
    add("--channel", metavar="LABEL|NUMBER|all", help="from 1 (default: a forehead channel, else the first)")
    add("--rate", type=positive, metavar="HZ", help="only where the source does not tell")
    add("--unit", metavar="uV|mV|V", help="a file's unit, where it does not tell")
    add("--duration", type=positive, metavar="SECONDS", help="stop after this much signal")
    add("--realtime", action="store_true", help="play a file at its own speed (--view and --lsl do too)")
    add("--wait", action="store_true", help="keep trying until the headset is there")

    add = parser.add_argument_group("cleaning").add_argument
    add("--mains", choices=("auto", "50", "60", "off"), default="auto", help="hum to remove (default: auto)")
    add("--delay", type=positive, metavar="MS", help="trade quality for latency, down to 150")
    add(
        "--model", type=_name, metavar="BUNDLE", help="a bundle from edge-quantize (default: the shipped one)"
    )
    add("--backend", choices=("auto", "litert", "onnx", "numpy"), default="auto", help="what runs the models")
    add("--calibrate", type=_name, metavar="FILE", help="make a personal eye-state calibration, in a minute")
    add("--calibration", type=_name, metavar="FILE", help="use one")

    add = parser.add_argument_group("outputs").add_argument
    add(
        "--output",
        type=_name,
        action="append",
        default=[],
        metavar="FILE",
        help="a .csv, .edf or .bdf file, or - for CSV on standard output; may repeat; takes strftime codes",
    )
    add(
        "--events", type=_name, metavar="FILE|-", help="blinks, eye state, gaps and link events as JSON lines"
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--rotate", type=positive, metavar="SECONDS", help="start new --output files this often")
    add("--lsl", action="store_true", help="publish the signal and markers on Lab Streaming Layer")
    add("--view", nargs="?", const="", metavar="HOST:PORT", help="serve a live page (default: this machine)")
    return parser
