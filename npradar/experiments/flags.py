"""The flags that every script in reproduce/ takes."""

import argparse
from pathlib import Path

from npradar.errors import require_count
from npradar.experiments.executors import available_cores
from npradar.learn.state import MAX_ITERATIONS

TRIALS = 5
WAIT = 20


def read_flags(description: str | None) -> argparse.Namespace:
    """This process's command line, checked."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--trials", type=int, metavar="N", help=f"for each curve (default {TRIALS})")
    add("--paper", action="store_true", help="run the paper's 50 trials, unless --trials is given")
    add("--iterations", type=int, metavar="N", help="in place of the script's own counts")
    add("--seed", type=int, default=0, metavar="S", help="default 0")
    add("--jobs", type=int, default=available_cores(), metavar="N", help="default: one a core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not in local processes")
    wait_help = f"for a worker, when the cluster has none (default {WAIT})"
    add("--wait", type=int, default=WAIT, metavar="SECONDS", help=wait_help)
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default results")
    flags = parser.parse_args()
    if flags.trials is None:
        flags.trials = 50 if flags.paper else TRIALS

    require_count("--trials", flags.trials, 1, 10_000)
    require_count("--jobs", flags.jobs, 1, 1024)
    require_count("--seed", flags.seed, 0, 2**62)
    require_count("--wait", flags.wait, 0, 1_000_000)
    if flags.iterations is not None:
        require_count("--iterations", flags.iterations, 1, MAX_ITERATIONS)
    return flags
