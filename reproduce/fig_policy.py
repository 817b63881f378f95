"""Figs. 6 and 7: how much the transmitter should explore."""

import npradar.one_thread

import numpy as np

from npradar import plots
from npradar.experiments import (
    LearningTrial,
    Study,
    column,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)

EXPONENTS = (-5.0, -4.0, -3.0, -2.0, -1.5, -1.0, -0.5, -0.1)  # of the policy variance
IN_FIG_7 = (-5.0, -3.0, -1.5, -0.1)
KNOWN = "known channel"


def label(exponent: float) -> str:
    return f"variance 10^{exponent:g}"


def main(study: Study) -> None:
    curves = {label(e): LearningTrial(policy_variance=10**e) for e in EXPONENTS}
    results = study.run({KNOWN: LearningTrial(method="known-channel")} | curves)

    rows = [summarize(trials, curve=name) for name, trials in results.items()]
    print(summary_table("Figs. 6 and 7", rows, {"curve": "curve", "loss": "", "pd": ""}))

    loss, (ax,) = plots.figure()
    variances = 10 ** np.array(EXPONENTS)
    explored = np.transpose([column(results[name], "loss") for name in curves])
    known = np.outer(column(results[KNOWN], "loss"), np.ones(len(variances)))
    plots.curve(ax, variances, known, KNOWN, marker="")
    plots.curve(ax, variances, explored, "simultaneous training")
    title = "Fig. 6. Loss at the end of training"
    plots.finish(ax, "Policy variance", "Cross-entropy", title, xscale="log")
    shown = {name: results[name] for name in (KNOWN, *map(label, IN_FIG_7))}
    roc = roc_figure(shown, "Fig. 7. Detection and the policy variance")
    study.save("fig_policy", rows, results, loss=loss, roc=roc)


if __name__ == "__main__":
    run_script(main, __doc__)
