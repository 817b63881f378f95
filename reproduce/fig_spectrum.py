"""Figs. 13 and 14 and Table III: keeping energy out of two shared bands."""

import npradar.one_thread

import numpy as np

from npradar import plots
from npradar.analysis import (
    energy_spectrum,
)
from npradar.experiments.learning import LearningTrial
from npradar.experiments.study import Study, roc_figure, run_script
from npradar.experiments.summary import column, summarize, summary_table
from npradar.nn import to_complex
from npradar.radar import PAPER_BANDS, Penalty

WEIGHTS = (0.0, 0.1, 0.2, 0.5, 1.0)  # the paper's three, and half of each
PAPER_DB = {0.0: -5.79, 0.2: -10.39, 1.0: -17.11}  # what the paper reports, for comparison


def main(study: Study) -> None:
    results = study.run({w: LearningTrial(penalty=Penalty(spectrum_weight=w)) for w in WEIGHTS})

    rows = [
        summarize(results[w], weight=w, paper=PAPER_DB.get(w), paper_doubled=PAPER_DB.get(2 * w))
        for w in WEIGHTS
    ]
    columns = {"weight": "weight", "pd": "", "interference_db": "", "paper": "paper"}
    print(
        summary_table("Table III", rows, columns | {"paper_doubled": "paper at twice the weight"})
    )

    curves = {f"λ = {w:g}": results[w] for w in WEIGHTS}
    spectra, (ax,) = plots.figure()
    for label, trials in curves.items():
        frequencies, density = energy_spectrum(to_complex(column(trials, "waveform")))
        plots.curve(ax, frequencies, 10 * np.log10(density), label)
    plots.finish_spectrum(ax, PAPER_BANDS, "Fig. 14. Waveforms under a spectral penalty")
    ax.set_ylim(bottom=-45)
    ax.legend(fontsize=8, loc="lower center", ncols=3)  # below the notches
    roc = roc_figure(curves, "Fig. 13. Detection under a spectral penalty")
    study.save("fig_spectrum", rows, roc=roc, spectra=spectra)


if __name__ == "__main__":
    run_script(main, __doc__)
