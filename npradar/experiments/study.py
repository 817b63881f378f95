"""What the scripts in reproduce/ share: their flags, their trials and their output files."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from npradar import plots
from npradar.console import guarded
from npradar.errors import require_count
from npradar.experiments.executors import available_cores, dask_executor, local_executor
from npradar.experiments.runner import run_trials
from npradar.experiments.store import Result
from npradar.experiments.summary import Row, column
from npradar.experiments.trials import PFAS, SeededTrial
from npradar.files.atomic import json_bytes, write_atomically
from npradar.learn.state import MAX_ITERATIONS

FORMAT_VERSION = 1
TRIALS = 5
Key = TypeVar("Key")


@dataclass(frozen=True)
class Study:
    """One run of a script. ``iterations``, if set, overrides every trial's own count."""

    trials: int
    iterations: int | None
    seed: int
    out: Path
    executor: Executor

    def run(self, curves: Mapping[Key, SeededTrial]) -> dict[Key, list[Result]]:
        """Repeat each curve's trial with independent random numbers."""
        repeats = {key: self._repeat(trial) for key, trial in curves.items()}
        trials = [trial for group in zip(*repeats.values(), strict=True) for trial in group]
        results = run_trials(trials, self.executor, self.out / "trials")
        return {key: [results[trial] for trial in group] for key, group in repeats.items()}

    def _repeat(self, trial: SeededTrial) -> list[SeededTrial]:
        changes: dict[str, Any] = {"seed": self.seed}
        if self.iterations and hasattr(trial, "iterations"):
            changes["iterations"] = self.iterations
        return [replace(trial, index=index, **changes) for index in range(self.trials)]

    def save(self, name: str, rows: Sequence[Row], **figures: Figure) -> None:
        """Write NAME.json, and each figure as NAME_KEYWORD.png and .pdf."""
        record: Row = {"format_version": FORMAT_VERSION, "trials": self.trials, "seed": self.seed}
        record |= {"iterations_override": self.iterations, "rows": rows}
        write_atomically(self.out / f"{name}.json", json_bytes(record))
        for key, figure in figures.items():
            for kind in ("png", "pdf"):
                write_atomically(self.out / f"{name}_{key}.{kind}", plots.render(figure, kind))
        pictures = ", ".join(f"{name}_{key}.png" for key in figures)
        print(f"Wrote {name}.json, {pictures} and PDFs to {self.out}", flush=True)


def roc_figure(results: Mapping[str, Sequence[Result]], title: str) -> Figure:
    """A ROC for each label, with its spread over the trials."""
    figure, (ax,) = plots.figure()
    for label, trials in results.items():
        plots.curve(ax, PFAS, column(trials, "roc"), label)
    plots.finish_roc(ax, title)
    return figure


def run_script(main: Callable[[Study], None], description: str | None) -> None:
    """Read the command line, and call ``main`` with workers at the ready."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--trials", type=int, metavar="N", help=f"for each curve (default {TRIALS})")
    add("--paper", action="store_true", help="run the paper's 50 trials, unless --trials is given")
    add("--iterations", type=int, metavar="N", help="in place of the script's own counts")
    add("--seed", type=int, default=0, metavar="S", help="default 0")
    add("--jobs", type=int, default=available_cores(), metavar="N", help="default: one a core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not in local processes")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default results")
    args = parser.parse_args()
    if args.trials is None:
        args.trials = 50 if args.paper else TRIALS

    def command() -> int:
        require_count("--trials", args.trials, 1, 10_000)
        require_count("--jobs", args.jobs, 1, 1024)
        require_count("--seed", args.seed, 0, 2**62)
        if args.iterations is not None:
            require_count("--iterations", args.iterations, 1, MAX_ITERATIONS)
        workers = dask_executor(args.scheduler) if args.scheduler else local_executor(args.jobs)
        with workers as executor:
            main(Study(args.trials, args.iterations, args.seed, args.out, executor))
        return 0

    sys.exit(guarded(command))
