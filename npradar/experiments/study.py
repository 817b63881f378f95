"""What a script's ``main`` works with: running trials, and writing their tables and figures."""

import inspect
import pickle
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, Future
from dataclasses import dataclass
from functools import partial
from numbers import Real as Number
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from matplotlib.figure import Figure

from npradar import plots
from npradar._support.atomic import json_bytes, write_atomically
from npradar._support.progress import Progress
from npradar.errors import DivergenceError, InputError
from npradar.experiments.figures import has_rocs, named_curves, roc_figure, sweep_figure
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
from npradar.experiments.trial import Identity, Result, Trial, attempt, encoded

FORMAT_VERSION = 1  # of the figures' JSON
Key = TypeVar("Key")


@dataclass
class Study:
    """One run of a script. ``iterations``, if set, overrides every trial's own count."""

    trials: int
    iterations: int | None
    seed: int
    out: Path
    executor: Executor
    resume: bool = False
    share_trials: bool = False

    def __post_init__(self) -> None:
        self.out = self.out.absolute()  # main may change the directory
        self.store = Store(self.out / "trials", Path(sys.argv[0]), self.resume)
        self._digests: set[str] = set()  # of the trials that have been run
        self._runs: list[Results] = []

    def run(self, curves: Mapping[Key, Trial]) -> dict[Key, list[Result]]:
        """Repeat each curve's trial. Repeat 3 of every curve gets the same random numbers."""
        if not isinstance(curves, Mapping) or not curves:
            raise InputError("run takes a dict, with a name and a trial for each curve")
        paths, pickled = {}, {}
        for key, trial in curves.items():
            try:
                digest, pickled[key] = self._prepared(trial)
            except InputError as error:
                raise InputError(f"curve {key}: {error}") from None
            paths[key] = [self.store.path(digest, self.seed, i) for i in range(self.trials)]
        jobs = {paths[key][i]: (key, i) for i in range(self.trials) for key in curves}
        results = {path: found for path in jobs if (found := self.store.load(path)) is not None}
        waiting = [path for path in jobs if path not in results]
        print(f"{len(jobs)} trials: {len(results)} reused, {len(waiting)} to run", file=sys.stderr)

        futures = {}
        for path in waiting:
            key, index = jobs[path]
            futures[self.executor.submit(attempt, pickled[key], self.seed, index)] = path
        with Progress("trials", len(waiting)) as progress:
            for future in self._as_completed(list(futures)):
                path = futures[future]
                results[path] = self.store.save(path, self._result(future, *jobs[path]))
                progress.advance()
        by_curve = {key: [results[path] for path in paths[key]] for key in curves}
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
            raise InputError(
                "this trial is run twice unchanged. Workers do not see the variables that main "
                "sets, so pass what differs as an argument, with functools.partial"
            )
        self._digests.add(identity.digest)
        return identity.digest, getattr(self.executor, "dumps", pickle.dumps)(trial)

    def _as_completed(self, futures: list[Future[Result]]) -> Iterator[Future[Result]]:
        """Each wait is short, to watch a cluster, and because Windows sees Ctrl-C only then."""
        done: SimpleQueue[Future[Result]] = SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        left = len(futures)
        while left:
            try:
                yield done.get(timeout=0.5)
                left -= 1
            except Empty:
                getattr(self.executor, "check", lambda: None)()

    def _result(self, future: Future[Result], key: object, index: int) -> Result:
        which = f"curve {key}, trial {index + 1} of {self.trials} with --seed {self.seed}"
        try:
            return future.result()
        except (InputError, DivergenceError) as error:
            raise type(error)(f"{which}: {error}") from None
        except ImportError as error:
            raise InputError(f"a worker cannot load npradar ({error}): install it there") from None
        except CancelledError:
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
        figures = {"metrics": sweep_figure(results, label, shown, **look)}
        if has_rocs(results):
            figures["roc"] = roc_figure(named_curves(results, label, **look), "")
        self.save(name, rows, results, **figures)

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
