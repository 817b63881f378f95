"""How the cost grows with the batch, the pulse, the test samples and the workers (Unix only)."""

import argparse
import resource
import statistics
import sys
import time
import tracemalloc

import npradar.one_thread

from benchmarks import work as ours

from npradar.design import evaluate, train_design
from npradar.experiments import LearningTrial, guarded, local_executor
from npradar.radar import generator


def batch_growth() -> str:
    small, large = (
        ours.iterations(True),
        ours.iterations(True, batch=81920, repeats=ours.REPEATS // 4),
    )
    times = ours.interleaved({"small": small, "large": large}, 30)
    ratio = statistics.median(4 * b / a for a, b in zip(*times.values(), strict=True))
    return f"Ten times the batch takes {ratio:.1f} times as long."


def pulse_growth() -> str:
    work = {K: ours.iterations(True, chips=K, repeats=2) for K in (8, 80, 256)}
    times = {K: statistics.median(t) / 2 for K, t in ours.interleaved(work, 10).items()}
    lines = []
    for K, piece in work.items():
        tracemalloc.start()
        piece()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        lines.append(
            f"K = {K}: {times[K] / times[8]:.1f} times the time of K = 8, and a peak of "
            f"{peak / 1e6:.1f} MB; a K-by-K array for each sample would be "
            f"{8192 * K * K * 8 / 1e6:.0f} MB."
        )
    return "\n".join(lines)


def large_evaluation() -> str:
    design = train_design(recipe="paper", iterations=300)
    start = time.perf_counter()
    samples = evaluate(design, pfa=1e-6).summary()["samples_absent"]
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return (
        f"Evaluating on {samples:,} target-absent samples took {seconds:.0f} s, "
        f"and the whole process peaked at {peak / 1e6:.0f} MB."
    )


def worker_seconds(jobs: int) -> float:
    start = time.perf_counter()
    with local_executor(jobs) as executor:
        list(executor.map(LearningTrial(), [generator(seed) for seed in range(6)]))
    return time.perf_counter() - start


def main() -> int:
    for measure in (batch_growth, pulse_growth, large_evaluation):
        with local_executor(1) as executor:  # a fresh process, with one BLAS thread
            print(executor.submit(measure).result(), flush=True)
    print(f"Two workers are {worker_seconds(1) / worker_seconds(2):.2f} times as fast as one.")
    return 0


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    sys.exit(guarded(main))
