"""What a script's ``main`` works with: running trials, and writing their tables and figures."""

import inspect
import pickle
import sys
import warnings
from collections.abc import Mapping, Sequence
from concurrent import futures
from dataclasses import dataclass
from functools import partial
from numbers import Real as Number
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from npradar import plots
from npradar._support.atomic import json_bytes, write_atomically
from npradar._support.progress import Progress
from npradar.errors import DivergenceError, InputError
from npradar.experiments.figures import report_figures
from npradar.experiments.store import Store
from npradar.experiments.summary import (
    Names,
    Results,
    Row,
    labels_of,
    shown_metrics,
    summarize,
    summary_table,
    text_of,
)
from npradar.experiments.trial import Identity, Result, Trial, attempt, encoded, users_variables

FORMAT_VERSION = 1  # of the figures' JSON
Key = TypeVar("Key")
UNSEEN = (
    "Workers do not see the variables that main sets, so keep them local to it, and pass what a "
    "trial needs as an argument, with functools.partial"
)


@dataclass
class Study:
    """One run of a script. ``iterations``, if set, overrides every trial's own count."""

    trials: int
    iterations: int | None
    seed: int
    out: Path
    executor: futures.Executor
    resume: bool = False
    share_trials: bool = False

    def __post_init__(self) -> None:
        self.out = self.out.absolute()  # main may change the directory
        self.store = Store(self.out / "trials", Path(sys.argv[0]), self.resume)
        self._digests: set[str] = set()  # of the trials that have been run
        self._runs: list[Results] = []
        self._variables = users_variables()

    def run(self, curves: Mapping[Key, Trial]) -> dict[Key, list[Result]]:
        """Repeat each curve's trial. Repeat 3 of every curve gets the same random numbers."""
        if not isinstance(curves, Mapping) or not curves:
            raise InputError("run takes a dict, with a name and a trial for each curve")
        for name, value in users_variables().items():
            if self._variables.setdefault(name, value) != value:
                raise InputError(f"main has changed {name}. {UNSEEN}")
        paths, pickled = {}, {}
        for key, trial in curves.items():
            try:
                digest, pickled[key] = self._prepared(trial)
            except InputError as error:
                raise InputError(f"curve {key}: {error}") from None
            paths[key] = [self.store.path(digest, self.seed, i) for i in range(self.trials)]
        jobs = {paths[key][i]: (key, i) for i in range(self.trials) for key in curves}
        waiting = [path for path in jobs if not self.store.load(path)]
        reused = len(jobs) - len(waiting)
        print(f"{len(jobs)} trials: {reused} reused, {len(waiting)} to run", file=sys.stderr)

        running = {}
        for path in waiting:
            key, index = jobs[path]
            try:
                running[self.executor.submit(attempt, pickled[key], self.seed, index)] = path
            except futures.BrokenExecutor as error:
                raise OSError(f"lost a worker before curve {key}: {error}") from None
        with Progress("trials", len(running)) as progress:
            while running:  # each wait is short, to watch a cluster, and for Ctrl-C on Windows
                if not futures.wait(running, 0.5, futures.FIRST_COMPLETED).done:
                    getattr(self.executor, "check", lambda: None)()
                for future in [future for future in running if future.done()]:
                    path = running.pop(future)
                    self.store.save(path, self._result(future, *jobs[path]))
                    progress.advance()
        by_curve = {key: [self.store.kept[path] for path in paths[key]] for key in curves}
        self._runs.append(by_curve)
        return by_curve

    def _prepared(self, trial: Any) -> tuple[str, bytes]:
        """The digest of the trial's settings, and the trial as it is sent to the workers."""
        if not callable(trial):
            raise InputError(
                f"a trial must be a function of a generator; got {type(trial).__name__}. To set "
                "its other arguments without calling it, use functools.partial"
            )
        if self.iterations and "iterations" in inspect.signature(trial).parameters:
            trial = partial(trial, iterations=self.iterations)
        elif self.iterations:
            problem = "--iterations has no effect on a trial with no argument named iterations"
            warnings.warn(problem, stacklevel=1)
        identity = Identity(trial)
        if identity.digest in self._digests and identity.has_users_code and not self.share_trials:
            raise InputError(f"this trial is run twice unchanged. {UNSEEN}")
        self._digests.add(identity.digest)
        return identity.digest, getattr(self.executor, "dumps", pickle.dumps)(trial)

    def _result(self, future: futures.Future[Result], key: object, index: int) -> Result:
        which = f"curve {key}, trial {index + 1} of {self.trials} with --seed {self.seed}"
        try:
            return future.result()
        except (InputError, DivergenceError) as error:
            raise type(error)(f"{which}: {error}") from None
        except ImportError as error:
            raise InputError(f"a worker cannot load npradar ({error}): install it there") from None
        except futures.CancelledError:
            raise OSError("lost the Dask scheduler, or it restarted") from None
        except Exception as error:  # not the trial's own, which arrives as one of ours
            raise OSError(f"lost the worker of {which}, or one beside it: {error!r}") from None

    def report(
        self,
        name: str,
        results: Results,
        label: Names = "curve",
        show: Names | None = None,
        **look: Any,
    ) -> None:
        """Print a table of the results, and save it with their ``sweep_figure`` and any ROCs."""
        shown = shown_metrics(results, label, show)
        rows, printed = [], []
        for key, trials in results.items():
            labels = labels_of(key, label)
            texts = {parameter: text_of(value) for parameter, value in labels.items()}
            row = summarize(trials, **labels)
            rows.append(row | {p: texts[p] for p in labels if not isinstance(labels[p], Number)})
            printed.append(row | texts)
        print(summary_table(name, printed, {key: key for key in (*labels, *shown)}))
        self.save(name, rows, results, **report_figures(results, label, shown, **look))

    def save(self, name: str, rows: Sequence[Row], *results: Results, **figures: Figure) -> None:
        """Write NAME.json, and each figure as NAME_KEYWORD.png and .pdf.

        The JSON holds the rows and every trial of the ``results``: by default, all so far.
        """
        record = {
            "format_version": FORMAT_VERSION,
            "trials": self.trials,
            "seed": self.seed,
            "iterations_override": self.iterations,
            "rows": list(rows),
            "results": [
                {"curve": key, "trials": trials}
                for run in results or self._runs
                for key, trials in run.items()
            ],
        }
        files = {f"{name}.json": json_bytes(encoded(record))}
        for key, figure in figures.items():
            for kind in ("png", "pdf"):
                files[f"{name}_{key}.{kind}"] = plots.render(figure, kind)
        for file, data in files.items():
            write_atomically(self.out / file, data)
        print(f"Wrote {', '.join(files)} to {self.out}", flush=True)
