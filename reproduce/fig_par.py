"""Figs. 11 and 12 and Table II: trading detection for a low peak-to-average power ratio."""

import npradar.one_thread

import numpy as np
import tradeoff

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
from npradar.nn import to_complex
from npradar.radar import Penalty

WEIGHTS = (0.0, 0.01, 0.1)
PAPER = {  # what the paper reports, for comparison
    0.0: {"paper_pd": 0.855, "paper_par_db": 3.92},
    0.01: {"paper_par_db": 1.76},
    0.1: {"paper_pd": 0.852, "paper_par_db": 0.17},
}
LIMITS_DB = (0, 0.4, 0.8, 1.1, 1.76, 2.5, 3.92, 7.5)  # where the best Pd is drawn


def main(study: Study) -> None:
    # A trial is train(Radar.new(rng), Scenario(), rng, Settings(penalty=...)), then a test on fresh
    # samples: see npradar/experiments/learning.py. minimal.py has the whole method in one file.
    penalties = {w: Penalty(par_weight=w) for w in WEIGHTS}
    results = study.run({w: LearningTrial(penalty=penalties[w]) for w in WEIGHTS})

    rows = [
        summarize(results[w], weight=w, **PAPER[w], **tradeoff.exact(penalties[w])) for w in WEIGHTS
    ]
    columns = {"weight": "", "pd": "", "exact_pd": "exact", "paper_pd": "paper"}
    columns |= {"par_db": "", "exact_par_db": "exact", "paper_par_db": "paper"}
    print(summary_table("Table II", rows, columns), end="")
    paper_db = PAPER[0]["paper_par_db"]
    cost = rows[0]["exact_pd"] - tradeoff.best_pd("par_db", paper_db)
    print(tradeoff.HOW_TO_READ)
    print(f"At weight 0 the PAR hardly matters: a limit of {paper_db} dB costs {cost:.4f} in Pd.")
    print("fig_gap.py shows why the trials fall short of the exact Pd.\n")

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
    picture = tradeoff.figure("par_db", LIMITS_DB, rows, results)
    study.save("fig_par", rows, results, tradeoff=picture, roc=roc, moduli=moduli)


if __name__ == "__main__":
    run_script(main, __doc__)
