"""Figs. 11 and 12 and Table II: trading detection for a low peak-to-average power ratio."""

import npradar.one_thread

import numpy as np

from npradar import plots
from npradar.experiments.learning import LearningTrial
from npradar.experiments.study import Study, roc_figure, run_script
from npradar.experiments.summary import column, summarize, summary_table
from npradar.nn import to_complex
from npradar.radar import Penalty

WEIGHTS = (0.0, 0.01, 0.1)
PAPER = {  # what the paper reports, for comparison
    0.0: {"paper_pd": 0.855, "paper_par_db": 3.92},
    0.01: {"paper_par_db": 1.76},
    0.1: {"paper_pd": 0.852, "paper_par_db": 0.17},
}


def main(study: Study) -> None:
    # A trial is train(Radar.new(rng), Scenario(), rng, Settings(penalty=...)), then a test on fresh
    # samples: see npradar/experiments/learning.py. minimal.py has the whole method in one file.
    results = study.run({w: LearningTrial(penalty=Penalty(par_weight=w)) for w in WEIGHTS})

    rows = [summarize(results[w], weight=w, **PAPER[w]) for w in WEIGHTS]
    columns = {"weight": "weight", "pd": "", "paper_pd": "paper", "par_db": ""}
    print(summary_table("Table II", rows, columns | {"paper_par_db": "paper"}))

    curves = {f"λ = {w:g}": results[w] for w in WEIGHTS}
    moduli, (one, ranked) = plots.figure(columns=2)
    for label, trials in curves.items():
        modulus = np.abs(to_complex(column(trials, "waveform")))
        chips = np.arange(1, modulus.shape[1] + 1)
        plots.curve(one, chips, modulus[0], label)
        plots.curve(ranked, chips, -np.sort(-modulus), label)  # the peak's chip varies by trial
    plots.finish(one, "Chip", "Modulus", "Fig. 12. The first trial's waveforms", ylim=(0, None))
    plots.finish(ranked, "Rank of the chip", "Modulus", "All trials, sorted", ylim=(0, None))
    roc = roc_figure(curves, "Fig. 11. Detection under a PAR penalty")
    study.save("fig_par", rows, roc=roc, moduli=moduli)


if __name__ == "__main__":
    run_script(main, __doc__)
