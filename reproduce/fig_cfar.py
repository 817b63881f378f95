"""Pfa and Pd along range lines: the tables and the pictures of docs/detecting.md."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import npradar.one_thread

import numpy as np
from scipy.signal import fftconvolve, lfilter

from npradar import InputError, plots
from npradar.analysis import PAPER_PFA, cfar, sinr
from npradar.arrays import Array, Complex, Real
from npradar.design import (
    Design,
    MeasuredScenario,
    evaluate,
    optimum_design,
    range_profile,
    square_law_design,
    train_design,
)
from npradar.experiments import guarded, write_atomically
from npradar.files import read_clutter
from npradar.radar import Scenario, chirp, gaussian, generator, weibull

PAPER, SPIKY = Scenario(), Scenario(clutter_shape=(0.5,))
CELLS = 2000  # range cells in a simulated line
TARGET_GAP = 400  # between the targets that measure Pd, so that none is in another's reference

WAVEFORMS = {
    "Barker 13": np.array([1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]),
    "Chirp of 216 chips, 90% of the band": np.exp(0.9j * np.pi * np.arange(-108, 108) ** 2 / 216),
    "The paper's chirp of 64 chips, half the band": chirp(64),
}
DETECTORS = (*cfar.RULES, "textbook")
DISTANCES = np.arange(3, 121, 3)  # from the target to an edge or to a strong target


def echoes(rng: np.random.Generator, y: Complex, cells: Complex) -> Complex:
    """The received lines for these range cells' gains (pulses, cells), in the paper's noise.

    Cell d + K - 1 is at delay d, so that every window of a line is distributed as the paper's z.
    """
    white = gaussian(rng, (len(cells), cells.shape[1] + 100), np.complex64)
    noise = lfilter([np.sqrt(1 - PAPER.rho**2)], [1, -PAPER.rho], white)[:, 100:]
    return np.asarray((lfilter(y, [1], cells) + noise)[:, len(y) - 1 :], np.complex64)


@dataclass(frozen=True)
class Experiment:
    """Measures designs with the default rule, on fresh lines of about ``samples`` samples."""

    rng: np.random.Generator
    samples: int

    def clutter(self, shape: float, change_db: float | Real = 0.0) -> Complex:
        """The paper's clutter power, changed by that much in each range cell."""
        size = (max(self.samples // CELLS, 1), CELLS)
        unit = weibull(self.rng, size, np.complex64, shape, PAPER.clutter_power[0])
        return np.asarray(unit * 10 ** (np.asarray(change_db) / 20))

    def pfa(
        self, design: Design, clutter: Complex, gain_db: float = 0, where: slice = slice(None)
    ) -> str:
        """The share of cells over the threshold, and what the scan expects, over the Pfa asked."""
        x = 10 ** (gain_db / 20) * echoes(self.rng, design.waveform, clutter)
        scan = design.scan(x)
        found = _figure(scan.exceeds[:, where].mean() / design.pfa)
        if where != slice(None):
            return found
        return f"{found} ({_figure(scan.expected_false_alarms / scan.tested / design.pfa)})"

    def pd(self, design: Design, clutter: Complex, repeats: int = 4, more_db: float = 0) -> str:
        """For the paper's Rayleigh targets, which are counted only in their own cells."""
        K, found = len(design.waveform), 0.0
        rows, gap = np.arange(len(clutter))[:, None], min(TARGET_GAP, clutter.shape[1])
        for _ in range(repeats):
            first = self.rng.integers(gap - 2 * K, size=rows.shape)
            delays = np.asarray(first + gap * np.arange(clutter.shape[1] // gap))
            targets = gaussian(self.rng, (len(rows), delays.shape[1]), complex, PAPER.target_power)
            cells = clutter.copy()
            cells[rows, delays + K - 1] += 10 ** (more_db / 20) * targets
            x = echoes(self.rng, design.waveform, cells)
            found += design.scan(x).exceeds[rows, delays].mean()
        return f"{found / repeats:.3f}"


@dataclass(frozen=True)
class Comparison:
    """Our scan and the textbook's on the same lines, in white noise and clutter of equal power.

    The textbook's is a matched filter with the mean of 32 adjacent reference cells, beyond the
    guard of our default rule.
    """

    design: Design
    rng: np.random.Generator

    def clutter(self, pulses: int, cells: int) -> Complex:
        """The range cells that reach a line of that many cells: K - 1 more at each end."""
        size = pulses, cells + 2 * (len(self.design.waveform) - 1)
        return gaussian(self.rng, size, np.complex64)

    def ratios(self, clutter: Complex) -> Real:
        """For each of ``DETECTORS``, score over threshold, or for the textbook over level."""
        y = self.design.waveform.astype(np.complex64)
        x = fftconvolve(clutter, y[None], "valid", axes=1)
        x += gaussian(self.rng, x.shape, np.complex64)
        power = np.abs(fftconvolve(x, y[None, ::-1].conj(), "valid", axes=1)) ** 2
        scans = [self.design.scan(x, rule=rule) for rule in cfar.RULES]
        level = cfar.Window(32, "mean", scans[0].guard).level(power)
        return np.array([*(scan.score / scan.threshold for scan in scans), power / level])

    def at_target(self, clutter: Complex, cells: Array) -> Real:
        """``ratios`` at a steady target of 14 dB over the noise, in one cell of each line."""
        rows = np.arange(len(clutter))
        clutter[rows, cells + len(self.design.waveform) - 1] += 10 ** (14 / 20)
        return self.ratios(clutter)[:, rows, cells]

    def measure(self, samples: int) -> tuple[dict[str, Real], dict[str, Real]]:
        """The table's rows (detectors,), and the curves of Pd (detectors, distances)."""
        rows, curves, pulses = {}, {}, max(samples // 500, 200)
        multiples = np.ones((len(DETECTORS), 1))
        for name, cells in (("uniform", CELLS), ("short", 200)):
            empty = self.ratios(self.clutter(samples // cells, cells)).reshape(len(DETECTORS), -1)
            if name == "uniform":  # the textbook is given exactly as many false alarms here as ours
                multiples[-1] = np.quantile(empty[-1], np.mean(empty[0] <= 1))
            rows[f"Pfa, {name} lines"] = np.mean(empty > multiples, axis=1) / self.design.pfa
        patch, first = self.clutter(pulses, 300), 100 + len(self.design.waveform) - 1
        patch[:, first : first + 100] *= 10**0.5
        alarms = self.ratios(patch)[..., 100:200] > multiples[..., None]
        rows["Pfa, in a 10 dB patch of 100 cells"] = alarms.mean(axis=(1, 2)) / self.design.pfa
        for name, cells, at in (
            ("uniform", 300, np.full(pulses, 150)),
            ("short", 200, np.arange(pulses) % 200),
        ):
            found = self.at_target(self.clutter(pulses, cells), at) > multiples
            rows[f"Pd, {name} lines"] = found.mean(axis=1)

        at = 270 - np.tile(DISTANCES, pulses // len(DISTANCES))
        edge, strong = self.clutter(len(at), 420), self.clutter(len(at), 420)
        there = 270 + len(self.design.waveform) - 1
        edge[:, there:] *= 10
        strong[:, there] += 10 ** (34 / 20) * np.exp(2j * np.pi * self.rng.random(len(at)))
        for name, clutter in (("before a 20 dB edge", edge), ("near a strong target", strong)):
            found = self.at_target(clutter, at) > multiples
            curves[name] = found.reshape(len(DETECTORS), -1, len(DISTANCES)).mean(axis=1)
            rows[f"Pd, {name}"] = found.mean(axis=1)
        return rows, curves


def against_textbook(samples: int, pfa: float, path: Path) -> None:
    """A table for each waveform, and the picture of Pd against distance."""
    figure, axes = plots.figure(columns=2, rows=len(WAVEFORMS))
    figure.set_figheight(8)
    for i, (title, y) in enumerate(WAVEFORMS.items()):
        design = square_law_design(y, Scenario(len(y), rho=0, clutter_db=(0,)), pfa=0.1)
        rows, curves = Comparison(replace(design, pfa=pfa), generator(2)).measure(samples)
        texts = ([name, *(f"{value:.2f}" for value in row)] for name, row in rows.items())
        print_table([title, *DETECTORS], texts)
        for ax, (name, pds) in zip(axes[2 * i :], curves.items(), strict=False):
            for label, pd in zip(DETECTORS, pds, strict=True):
                plots.curve(ax, DISTANCES, pd, label if ax is axes[0] else "")
            plots.finish(ax, f"Distance in cells, {name}", "Pd", title, ylim=(-0.03, 1))
    write_atomically(path, plots.render(figure, "png"))
    print(f"Wrote {path}\n")


def _figure(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 2 else f"{ratio:.1f}" if ratio < 10 else f"{ratio:.0f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown."""
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    print(lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n", flush=True)


def simulated(experiment: Experiment, designs: dict[str, tuple[Design, float]]) -> None:
    """A column for each design, which meets clutter of the Weibull shape that it was made for."""
    edge = np.where(np.arange(CELLS) < CELLS // 2, 0, 20.0)
    columns = []
    for design, shape in designs.values():
        column = {}
        for name, db in (("as designed", 0), ("gain 40 dB lower", -40), ("gain 40 dB higher", 40)):
            column[f"Pfa, {name}"] = experiment.pfa(design, experiment.clutter(shape), db)
        ends = experiment.clutter(shape).reshape(-1, CELLS // 4)
        column["Pfa, the first 40 cells of a line"] = experiment.pfa(design, ends, where=slice(40))
        for name, db in (("weaker", -10), ("stronger", 10)):
            column[f"Pfa, clutter 10 dB {name}"] = experiment.pfa(
                design, experiment.clutter(shape, db)
            )
        for other in (1, 0.25):
            column[f"Pfa, clutter of shape {other}"] = experiment.pfa(
                design, experiment.clutter(other)
            )
        column["Pfa, the 32 cells after a 20 dB rise in clutter"] = experiment.pfa(
            design, experiment.clutter(shape, edge), where=slice(CELLS // 2, CELLS // 2 + 32)
        )
        column["Pd"] = experiment.pd(design, experiment.clutter(shape), repeats=8)
        column["Pd, targets 20 dB stronger"] = experiment.pd(
            design, experiment.clutter(shape), 1, 20
        )
        column["Pd with a fixed threshold"] = f"{evaluate(design).summary()['pd']:.3f}"
        columns.append(column)
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    print_table(["", *designs], rows)


def measured(
    experiment: Experiment, paths: Sequence[Path], optimum: Design, settings: dict[str, Any]
) -> None:
    """Lines from the last quarter of each file's rows, which no design has seen."""
    rows = []
    for path in paths:
        scenario = MeasuredScenario(clutter=read_clutter(path))
        power = np.mean(np.abs(scenario.clutter) ** 2) / PAPER.clutter_power[0]
        test = scenario.clutter[3 * len(scenario.clutter) // 4 :] / np.sqrt(power)
        clutter = np.tile(test, (max(experiment.samples // test.size, 1), 1))
        for name, design in (
            ("for Gaussian clutter", optimum),
            ("trained on this clutter", train_design(scenario, **settings)),
        ):
            figures = experiment.pfa(design, clutter), experiment.pd(design, clutter)
            rows.append([path.stem, name, *figures])
    print_table(["Clutter", "Design", "Pfa", "Pd"], rows)


def two_targets(design: Design, path: Path) -> None:
    """A target of 15 dB, with one of 35 dB among its reference cells."""
    rng, K = generator(0), len(design.waveform)
    cells = gaussian(rng, (1, 500), complex, PAPER.clutter_power[0])
    cells[0, np.array([220, 245]) + K - 1] += 10 ** (np.array([35, 15]) / 20)
    x = echoes(rng, design.waveform, cells)
    figure, axes = plots.figure(columns=2)
    for ax, rule in zip(axes, ("mean", "switching"), strict=True):
        scan = design.scan(x, rule=rule, pfa=PAPER_PFA)
        range_profile(ax, scan)
        ax.set_title(f"--rule {rule}", fontsize=10, loc="left")
        ax.set(xlim=(190, 290), ylim=(-20, 50))
        print(f"--rule {rule} detects the cells {[found.cell for found in scan.detections]}.")
    write_atomically(path, plots.render(figure, "png"))
    print(f"Wrote {path}")


def main(args: argparse.Namespace) -> int:
    if not 1e4 <= args.samples <= 1e8:
        raise InputError(f"--samples must be from 1e4 to 1e8; got {args.samples:g}")
    args.out.mkdir(parents=True, exist_ok=True)
    for path in args.clutter:  # a bad file is refused before the long work
        MeasuredScenario(clutter=read_clutter(path))
    warnings.filterwarnings("ignore", "too little independent clutter|Pfa is not held")
    experiment, optimum = Experiment(generator(1), int(args.samples)), optimum_design(pfa=args.pfa)
    against_textbook(experiment.samples, args.pfa, args.out / "fig_cfar_textbook.png")
    two_targets(optimum, args.out / "fig_cfar_two_targets.png")
    alpha = cfar.multiplier(optimum.pfa, 32, "mean") / (1 + sinr(optimum.waveform, PAPER))
    pd = cfar.exceedance(alpha, 32, "mean")
    print(f"In theory, with the rule mean, the square law's Pd is {pd:.4f}.")

    print("\nPfa is over the one asked for, and brackets give what the scan expects.\n")
    settings = {"iterations": args.iterations, "pfa": args.pfa}
    designs = {
        "Square law, Gaussian clutter": (optimum, 2),
        "The paper's network, Gaussian clutter": (train_design(recipe="paper", **settings), 2),
        "Tuned recipe, clutter of shape 0.5": (train_design(SPIKY, **settings), 0.5),
    }
    simulated(experiment, designs)
    if args.clutter:
        measured(experiment, args.clutter, optimum, settings)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("clutter", type=Path, nargs="*", help="files of measured clutter, pulses by range cells")
    add("--samples", type=float, default=2e6, help="for each false-alarm rate (default 2e6)")
    add("--pfa", type=float, default=PAPER_PFA, help="of the tables (default 5e-4)")
    add("--iterations", type=int, help="of each training (default the recipe's)")
    add("--out", type=Path, default=Path("results"), help="for the pictures (default results)")
    sys.exit(guarded(lambda: main(parser.parse_args())))
