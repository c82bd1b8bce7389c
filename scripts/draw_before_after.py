"""Draws the README's picture: the simulated signal, and what the shipped models make of it.

Example: python scripts/draw_before_after.py docs/before-after.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edge_runtime import clean
from firmware_bridge.simulation import simulate

RATE = 256
START, END = 8.0, 21.0  # seconds, around the first closing of the eyes
ORANGE, BLUE, GREY = "#d9772f", "#0b6fb8", "#aab4be"


def draw() -> Figure:
    simulation = simulate(END + 5, RATE)
    block = clean(simulation.noisy, rate=RATE)
    shown = slice(round(START * RATE), round(END * RATE))
    time = np.arange(shown.stop - shown.start) / RATE
    raw, blinks = block.raw[shown], block.blink[shown]

    figure = Figure(figsize=(10, 4.8), dpi=96, layout="constrained")
    before, after, eyes = figure.subplots(3, sharex=True, height_ratios=(3, 2.2, 1))
    before.set_title("Raw: a simulated signal with blinks, muscle, heartbeat and mains", loc="left")
    before.plot(time, raw, color=ORANGE, linewidth=0.7)
    before.plot(time[blinks], np.full(blinks.sum(), 1.1 * raw.max()), "v", color=BLUE, label="blink found")
    after.set_title("Cleaned", loc="left")
    after.plot(time, simulation.clean[shown], color=GREY, linewidth=1.6, label="simulated truth")
    after.plot(time, block.clean[shown], color=BLUE, linewidth=0.7)
    eyes.set_title("Probability that the eyes are closed", loc="left")
    eyes.fill_between(time, simulation.eyes_closed[shown], color=GREY, alpha=0.4, lw=0, label="eyes closed")
    eyes.plot(time, block.eyes_closed[shown], color=BLUE)
    eyes.set(xlabel="seconds", xlim=(0, END - START), ylim=(-0.05, 1.05), yticks=(0, 1))
    for axes in (before, after):
        axes.set_ylabel("µV")
    for axes in (before, after, eyes):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    draw().savefig(parser.parse_args().picture)
