"""Fig. 8: simultaneous, alternating and receiver-only training, and Pd against the pulses sent."""

from functools import partial

import npradar.one_thread

import numpy as np
from trials import ClassicalTrial

from npradar import plots
from npradar.experiments import (
    LearningTrial,
    Result,
    Study,
    Trial,
    column,
    measure,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)
from npradar.learn import METHODS, Radar, Settings, train
from npradar.radar import Scenario

CURVES: dict[str, Trial] = {
    "adaptive waveform, square law": ClassicalTrial(),
    "simultaneous training": LearningTrial(),
    "alternating training": LearningTrial(method="alternating"),
    "chirp, square law": ClassicalTrial(adaptive=False),
    "chirp, receiver-only training": LearningTrial(method="receiver-only"),
}
BATCHES_PER_STEP = {"simultaneous": 1, "alternating": 2}
BATCHES = (Settings.batch, Settings.batch // 2)
TESTS = np.array([1, 2, 3, 4, 6, 8, 12, 16]) / 16  # when to test, as shares of all the pulses


def learning_curve(
    rng: np.random.Generator, method: str, batch: int, iterations: int = 1024
) -> Result:
    """Pd on the way to as many pulses as ``iterations`` of the paper's batches hold."""
    scenario, radar = Scenario(), Radar.new(rng)
    pulses_per_step = BATCHES_PER_STEP[method] * batch
    steps = np.ceil(TESTS * iterations * Settings.batch / pulses_per_step).astype(int)
    pds = []
    for more in np.diff(steps, prepend=0):
        if more:
            radar = train(radar, scenario, rng, Settings(int(more), batch), METHODS[method]).radar
        pds.append(measure(radar.score, radar.waveform, scenario, rng)["pd"])
    return {"steps": steps, "pulses": steps * pulses_per_step, "pds": pds}


def main(study: Study) -> None:
    results = study.run(CURVES)

    rows = [
        summarize(trials, curve=name, transmissions=trials[0].get("transmissions"))
        for name, trials in results.items()
    ]
    columns = {"curve": "curve", "pd": "", "transmissions": "transmissions in training"}
    print(summary_table("Fig. 8", rows, columns))

    curves = study.run(
        {
            f"{method}, batches of {batch:,}": partial(learning_curve, method=method, batch=batch)
            for batch in BATCHES
            for method in BATCHES_PER_STEP
        }
    )
    pulses, (by_pulses, by_steps) = plots.figure(columns=2)
    for name, trials in curves.items():
        plots.curve(by_pulses, np.divide(trials[0]["pulses"], 1e6), column(trials, "pds"), name)
        plots.curve(by_steps, trials[0]["steps"], column(trials, "pds"), name)
    plots.finish(by_pulses, "Pulses sent, millions", "Pd at Pfa 5e-4", "Against pulses")
    plots.finish(by_steps, "Iterations", "Pd at Pfa 5e-4", "The same, against steps", xscale="log")

    quarter = list(TESTS).index(1 / 4)
    early = []
    for name, trials in curves.items():
        sent = {key: int(trials[0][key][quarter]) for key in ("pulses", "steps")}
        pds = [{"pd": trial["pds"][quarter]} for trial in trials]
        early.append(summarize(pds, curve=name, **sent))
    print(summary_table("Early in training", early))

    roc = roc_figure(results, "Fig. 8. With and without transmitter training")
    study.save("fig_training", rows, results, curves, roc=roc, pulses=pulses)


if __name__ == "__main__":
    run_script(main, __doc__)
