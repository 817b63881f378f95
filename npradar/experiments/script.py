"""A script's command line, and its last words."""

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from npradar._support.console import command_to_resume, guarded
from npradar.errors import on_failure_say, require_count
from npradar.experiments.executors import dask_executor, local_executor
from npradar.experiments.study import Study
from npradar.learn.state import MAX_ITERATIONS


def run_script(
    main: Callable[[Study], None], description: str | None = None, *, share_trials: bool = False
) -> None:
    """Read the command line, start the workers, and call ``main``.

    With ``share_trials``, a trial of your own that is run twice is computed once, and not refused.
    """
    if getattr(main, "__module__", None) == "__mp_main__":
        return  # a worker is loading a script that lacks `if __name__ == "__main__"`

    def command() -> int:
        flags = _read_flags(description)
        with ExitStack() as stack:
            pool = stack.enter_context(local_executor(flags.jobs))  # which starts none until used
            study = Study(
                flags.trials,
                flags.iterations,
                flags.seed,
                flags.out,
                pool,
                flags.resume,
                share_trials,
            )
            stack.enter_context(on_failure_say(lambda: _what_is_kept(study)))
            if flags.scheduler:
                study.executor = stack.enter_context(dask_executor(flags.scheduler, flags.wait))
            main(study)
        return 0

    sys.exit(guarded(command))


def _what_is_kept(study: Study) -> str:
    count = len(study.store.kept)
    if not count:
        return "this run finished no trial"
    kept = "1 finished trial is kept" if count == 1 else f"{count} finished trials are kept"
    return f"{kept}. To carry on: {command_to_resume(sys.orig_argv)}"


def _read_flags(description: str | None) -> argparse.Namespace:
    """This process's command line, checked."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--trials", type=int, metavar="N", help="for each curve (default 5)")
    add("--paper", action="store_true", help="run the paper's 50 trials, unless --trials is given")
    add("--iterations", type=int, metavar="N", help="in place of the script's own counts")
    add("--seed", type=int, default=0, metavar="S", help="default 0")
    add("--resume", action="store_true", help="reuse the trials that this script has finished")
    add("--jobs", type=int, default=cores, metavar="N", help="default: one a core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not in local processes")
    add("--wait", type=int, default=20, metavar="SECONDS", help="for a Dask worker (default 20)")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default results")
    flags = parser.parse_args()
    if flags.trials is None:
        flags.trials = 50 if flags.paper else 5

    require_count("--trials", flags.trials, 1, 10_000)
    require_count("--jobs", flags.jobs, 1, 1024)
    require_count("--seed", flags.seed, 0, 2**62)
    require_count("--wait", flags.wait, 0, 1_000_000)
    if flags.iterations is not None:
        require_count("--iterations", flags.iterations, 1, MAX_ITERATIONS)
    return flags
