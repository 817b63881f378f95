"""Figs. 13 and 14 and Table III: keeping energy out of two shared bands."""

import npradar.one_thread

import numpy as np
import tradeoff

from npradar import plots
from npradar.analysis import energy_spectrum
from npradar.experiments import (
    LearningTrial,
    Study,
    column,
    roc_figure,
    run_script,
    summarize,
    summary_table,
)
from npradar.nn import to_complex
from npradar.radar import PAPER_BANDS, Penalty

WEIGHTS = (0.0, 0.1, 0.2, 0.5, 1.0)  # the paper's three, and half of each
PAPER = {  # what the paper reports, for comparison
    0.0: {"paper_pd": 0.855, "paper_interference_db": -5.79},
    0.2: {"paper_interference_db": -10.39},
    1.0: {"paper_interference_db": -17.11},
}
LIMITS_DB = (-21, -19.7, -18.4, -14.7, -11, -8.5, -7, -5.5, -4)  # where the best Pd is drawn


def paper_db(weight: float) -> float | None:
    return PAPER.get(weight, {}).get("paper_interference_db")


def main(study: Study) -> None:
    penalties = {w: Penalty(spectrum_weight=w) for w in WEIGHTS}
    results = study.run({w: LearningTrial(penalty=penalties[w]) for w in WEIGHTS})

    rows = []
    for w in WEIGHTS:
        paper = PAPER.get(w, {}) | {"paper": paper_db(w), "paper_doubled": paper_db(2 * w)}
        rows.append(summarize(results[w], weight=w, **paper, **tradeoff.exact(penalties[w])))
    columns = {"weight": "", "pd": "", "exact_pd": "exact", "interference_db": ""}
    columns |= {"exact_interference_db": "exact", "paper": "paper", "paper_doubled": "paper at 2x"}
    print(summary_table("Table III", rows, columns), end="")
    print(tradeoff.HOW_TO_READ)
    print('"paper at 2x" is its value for twice this weight. Those fit the exact ones better.\n')

    curves = {f"λ = {w:g}": results[w] for w in WEIGHTS}
    spectra, (ax,) = plots.figure()
    for label, trials in curves.items():
        frequencies, density = energy_spectrum(to_complex(column(trials, "waveform")))
        plots.curve(ax, frequencies, 10 * np.log10(density), label)
    plots.finish_spectrum(ax, PAPER_BANDS, "Fig. 14. Waveforms under a spectral penalty")
    ax.set_ylim(bottom=-50)
    ax.legend(fontsize=8, loc="lower center", ncols=3)  # below the notches
    roc = roc_figure(curves, "Fig. 13. Detection under a spectral penalty")
    picture = tradeoff.figure("interference_db", LIMITS_DB, rows, results)
    study.save("fig_spectrum", rows, results, tradeoff=picture, roc=roc, spectra=spectra)


if __name__ == "__main__":
    run_script(main, __doc__)
