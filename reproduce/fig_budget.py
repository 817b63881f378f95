"""Pd against the pulses sent in training: both of the paper's algorithms, and the tuned recipe."""

import npradar.one_thread

import numpy as np
from trials import RecipeTrial

from npradar import plots
from npradar.analysis import PAPER_PFA, detection_bound
from npradar.experiments import (
    LearningTrial,
    Study,
    Trial,
    column,
    run_script,
    summarize,
    summary_table,
)
from npradar.learn import Settings
from npradar.radar import Scenario

BUDGETS = (60_000, 102_400, 400_000, 1_638_400, 4_096_000)
BATCHES = (64, 256, 1024, Settings.batch)  # the paper's is the last
MOST_ITERATIONS = 8000  # longer runs are left to the larger batches
METHODS = {"simultaneous": ("Algorithm 2", 1), "alternating": ("Algorithm 1", 2)}  # batches a step
TUNED = "tuned recipe"


def main(study: Study) -> None:
    trials: dict[tuple[str, int, int], Trial] = {}
    for budget in BUDGETS:
        trials[TUNED, 0, budget] = RecipeTrial(transmissions=budget)
        for method, (name, batches) in METHODS.items():
            for batch in BATCHES:
                if (n := budget // (batches * batch)) <= MOST_ITERATIONS:
                    trial = LearningTrial(method=method, iterations=n, batch=batch)
                    trials[name, batch, budget] = trial
    results = study.run(trials)

    def median(key: tuple[str, int, int]) -> float:
        return float(np.median(column(results[key], "pd")))

    curves = {TUNED: [(TUNED, 0, budget) for budget in BUDGETS]}
    for name, _ in METHODS.values():
        tried = [[key for key in results if key[::2] == (name, budget)] for budget in BUDGETS]
        curves[f"{name}, best batch"] = [max(keys, key=median) for keys in tried]
        curves[f"{name}, the paper's batch"] = [keys[-1] for keys in tried]

    rows, (figure, (ax,)) = [], plots.figure()
    for curve, keys in curves.items():
        sent = [int(column(results[key], "transmissions").max()) for key in keys]
        for key, pulses in zip(keys, sent, strict=True):
            labels = {"curve": curve, "transmissions": pulses, "batch": key[1] or None}
            rows.append(summarize(results[key], **labels, median=median(key)))
        plots.curve(ax, sent, [median(key) for key in keys], curve)
    bound = float(detection_bound(Scenario(), PAPER_PFA))
    ax.axhline(bound, color="0.5", linewidth=0.8, label="bound for any system")
    title = "What Pd costs in pulses (medians)"
    plots.finish(ax, "Pulses sent in training", "Pd at Pfa 5e-4", title, xscale="log")
    ax.set_ylim(0.7, 0.87)  # the paper's batch starts far lower; the table has those figures

    columns = {key: key for key in ("curve", "transmissions", "batch", "median")}
    print(summary_table("Pd against transmissions", rows, columns | {"pd": ""}))
    study.save("fig_budget", rows, results, pd=figure)


if __name__ == "__main__":
    run_script(main, __doc__)
