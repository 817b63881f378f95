"""Fig. 10: train on a mixture of clutter shapes, and test on a shape that is not in it."""

import npradar.one_thread

from fig_clutter import SPIKY_ITERATIONS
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

MIXTURE = Scenario(clutter_shape=(0.25, 0.5, 0.75, 1.0))
TEST = Scenario(clutter_shape=(0.3,))
CURVES: dict[str, Trial] = {
    "adaptive waveform, square law": ClassicalTrial(TEST),
    "simultaneous training on the mixture": LearningTrial(
        MIXTURE, TEST, iterations=SPIKY_ITERATIONS
    ),
    "chirp, normalised matched filter": ClassicalTrial(TEST, adaptive=False, normalized=True),
}


def main(study: Study) -> None:
    results = study.run(CURVES)

    rows = [summarize(trials, curve=name) for name, trials in results.items()]
    print(summary_table("Fig. 10", rows, {"curve": "", "pd": ""}))
    study.save(
        "fig_mixture",
        rows,
        results,
        roc=roc_figure(results, "Fig. 10. Tested at clutter shape 0.3"),
    )


if __name__ == "__main__":
    run_script(main, __doc__)
