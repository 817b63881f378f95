"""Fig. 9: learning against two classical designs, in Gaussian and in spiky clutter."""

import npradar.one_thread

from trials import ClassicalTrial

from npradar.experiments import (
    LearningTrial,
    Study,
    Trial,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)
from npradar.radar import Scenario

SPIKY = Scenario(clutter_shape=(0.25,))
SPIKY_ITERATIONS = 8000  # the paper's receiver learns slowly there
CURVES: dict[str, Trial] = {
    "shape 2: adaptive waveform, square law": ClassicalTrial(),
    "shape 2: simultaneous training": LearningTrial(),
    "shape 2: chirp, normalised matched filter": ClassicalTrial(adaptive=False, normalized=True),
    "shape 0.25: adaptive waveform, square law": ClassicalTrial(SPIKY),
    "shape 0.25: simultaneous training": LearningTrial(SPIKY, iterations=SPIKY_ITERATIONS),
    "shape 0.25: chirp, normalised matched filter": ClassicalTrial(
        SPIKY, adaptive=False, normalized=True
    ),
}


def main(study: Study) -> None:
    results = study.run(CURVES)

    rows = [summarize(trials, curve=name) for name, trials in results.items()]
    print(summary_table("Fig. 9", rows, {"curve": "", "pd": ""}))
    study.save(
        "fig_clutter",
        rows,
        results,
        roc=roc_figure(results, "Fig. 9. Gaussian and Weibull clutter"),
    )


if __name__ == "__main__":
    run_script(main, __doc__)
