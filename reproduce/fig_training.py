"""Fig. 8: simultaneous, alternating and receiver-only training, and the pulses each one sends."""

import npradar.one_thread

import numpy as np
from trials import ClassicalTrial

from npradar import plots
from npradar.experiments import (
    LearningTrial,
    Study,
    Trial,
    column,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)

CURVES: dict[str, Trial] = {
    "adaptive waveform, square law": ClassicalTrial(),
    "simultaneous training": LearningTrial(),
    "alternating training": LearningTrial(method="alternating"),
    "chirp, square law": ClassicalTrial(adaptive=False),
    "chirp, receiver-only training": LearningTrial(method="receiver-only"),
}


def main(study: Study) -> None:
    results = study.run(CURVES)

    rows = [
        summarize(trials, curve=name, transmissions=trials[0].get("transmissions"))
        for name, trials in results.items()
    ]
    columns = {"curve": "curve", "pd": "", "transmissions": "transmissions in training"}
    print(summary_table("Fig. 8", rows, columns))

    loss, (ax,) = plots.figure()
    for index, (name, trials) in enumerate(results.items()):
        if "loss_history" in trials[0]:
            history = column(trials, "loss_history")
            sent = np.linspace(0, trials[0]["transmissions"] / 1e6, history.shape[1] + 1)[1:]
            plots.curve(ax, sent, history, name, **plots.style(index))
    plots.finish(ax, "Transmissions, millions", "Cross-entropy", "What training costs in pulses")
    roc = roc_figure(results, "Fig. 8. With and without transmitter training")
    study.save("fig_training", rows, results, roc=roc, loss=loss)


if __name__ == "__main__":
    run_script(main, __doc__)
