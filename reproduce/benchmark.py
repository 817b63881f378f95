"""Time an Algorithm 2 iteration at the paper's size against PyTorch and JAX, on one core."""

import argparse
import os
import statistics
import sys
from importlib import import_module

import npradar.one_thread

from npradar import InputError
from npradar.experiments import guarded, table

PEERS = {"PyTorch": "benchmarks.torch_peer", "JAX": "benchmarks.jax_peer"}


def main(rounds: int) -> int:
    if not 1 <= rounds <= 10_000:
        raise InputError(f"--rounds must be from 1 to 10,000; got {rounds}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    else:
        print("This system cannot pin a process to one core, so JAX may use several.")
    from benchmarks import work as ours  # only now, so that every library starts on that core

    work = {("npradar", sampling): ours.iterations(sampling) for sampling in (True, False)}
    for name, module in PEERS.items():
        try:
            peer = import_module(module).Peer
        except ImportError as error:
            print(f"{name} is skipped: {error.name} is not installed.")
            continue
        work |= {
            (name, sampling): ours.peer_iterations(peer, sampling) for sampling in (True, False)
        }
    work |= {("floor", sampling): ours.floor(sampling) for sampling in (True, False)}

    times = ours.interleaved(work, rounds)
    rows = []
    for name in dict.fromkeys(name for name, _ in work):
        rows.append([name])
        for sampling in (True, False):
            own, npradar = times[name, sampling], times["npradar", sampling]
            ratios = sorted(a / b for a, b in zip(own, npradar, strict=True))
            low, high = ratios[len(ratios) // 4], ratios[3 * len(ratios) // 4]
            rows[-1].append(f"{1e3 * statistics.median(own) / ours.REPEATS:.2f}")
            rows[-1].append(f"{statistics.median(ratios):.2f} ({low:.2f} to {high:.2f})")
    print(table(["", "with sampling, ms", "over npradar", "without, ms", "over npradar"], rows))
    print(f"Medians (quartiles) of {rounds} interleaved rounds of {ours.REPEATS} iterations.")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=40, metavar="N", help="default 40")
    arguments = parser.parse_args()
    sys.exit(guarded(lambda: main(arguments.rounds)))
