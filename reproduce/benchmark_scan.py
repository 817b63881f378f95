"""The time and memory of Design.scan on ten million samples, against Design.score on windows.

Long chirps are timed against a textbook matched filter with cell averaging.
"""

import argparse
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import npradar.one_thread

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from npradar.analysis.cfar import RULES
from npradar.arrays import Complex
from npradar.design import Design, optimum_design, square_law_design, train_design
from npradar.experiments import guarded, table
from npradar.radar import Scenario, gaussian, generator

SAMPLES, PARTS, ROUNDS = 10**7, 10, 3


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(design: Design, x: Complex, rule: str) -> list[str]:
    """The score is given windows that are already cut, a tenth of them at a time."""
    K = len(design.waveform)
    windows = sliding_window_view(x[: len(x) // PARTS + K - 1], K).copy()

    def scan() -> object:
        return replace(design).scan(x, rule=rule)  # a new design, so that it calibrates each time

    def score() -> object:
        return [design.score(windows) for _ in range(PARTS)]

    times = [(seconds(scan), seconds(score)) for _ in range(ROUNDS)]
    tracemalloc.start()
    scan()
    peak = tracemalloc.get_traced_memory()[1] + x.nbytes
    tracemalloc.stop()
    ratio = statistics.median(ours / theirs for ours, theirs in times)
    return [f"{statistics.median(t for t, _ in times):.1f}", f"{ratio:.1f}", f"{peak / 1e6:.0f}"]


def against_textbook(chips: int, x: Complex) -> list[str]:
    """For each rule, the time over the textbook's, on lines four times as long as the chirp."""
    y = np.exp(0.9j * np.pi * (np.arange(chips) - chips / 2) ** 2 / chips).astype(np.complex64)
    design = square_law_design(y, Scenario(chips, rho=0))
    lines = x[: len(x) - len(x) % (4 * chips)].reshape(-1, 4 * chips)

    def textbook() -> object:
        power = np.abs(fftconvolve(lines, y[None, ::-1].conj(), "valid", axes=1)) ** 2
        side = uniform_filter1d(power, 16)
        return np.nonzero(power > 4.3 * (np.roll(side, 72, axis=1) + np.roll(side, -72, axis=1)))

    def ratio(rule: str) -> float:
        return seconds(lambda: replace(design).scan(lines, rule=rule)) / seconds(textbook)

    return [f"{statistics.median(ratio(rule) for _ in range(ROUNDS)):.1f}" for rule in RULES]


def main() -> int:
    x = gaussian(generator(0), (SAMPLES, 1), np.complex64)[:, 0]
    rows = [[f"{chips:,}", *against_textbook(chips, x)] for chips in (256, 1349, 4096)]
    print(table(["chips", *RULES], rows), end="\n\n")
    designs = {
        "square law": optimum_design(),
        "the paper's network": train_design(recipe="paper", iterations=200),
        "tuned, in spiky clutter": train_design(Scenario(clutter_shape=(0.5,))),
    }
    rows = [[name, rule, *compare(designs[name], x, rule)] for name in designs for rule in RULES]
    print(table(["detector", "rule", "seconds", "time over score's", "MB, with the line"], rows))
    return 0


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    sys.exit(guarded(main))
