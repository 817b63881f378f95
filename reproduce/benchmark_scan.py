"""The time and memory of Design.scan on ten million samples, against Design.score on windows."""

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

from npradar.analysis.cfar import RULES
from npradar.arrays import Complex
from npradar.design import Design, optimum_design, train_design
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


def main() -> int:
    x = gaussian(generator(0), (SAMPLES, 1), np.complex64)[:, 0]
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
