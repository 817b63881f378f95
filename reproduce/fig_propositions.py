"""Propositions 1 and 2: exact for the smoothed channel, and off by O(v) for the real one."""

import npradar.one_thread

import numpy as np

from npradar import plots
from npradar.experiments.study import Study, run_script
from npradar.experiments.summary import column, summary_table
from npradar.experiments.trials import PropositionTrial

VARIANCES = (1e-4, 1e-3, 1e-2, 10**-1.5, 0.1, 10**-0.5)
PAPER_INDEX = 3
GRADIENTS = {"receiver": "Proposition 1: receiver", "waveform": "Proposition 2: waveform"}


def main(study: Study) -> None:
    (trials,) = study.run({"": PropositionTrial(variances=VARIANCES)}).values()

    figure, (*equalities, gap_ax) = plots.figure(columns=3)
    rows = []
    for ax, (name, title) in zip(equalities, GRADIENTS.items(), strict=True):
        sides = (f"{name}_smoothed", f"{name}_explored")
        x, y = (column(trials, side) for side in sides)
        x_error, y_error = (column(trials, f"{side}_error") for side in sides)
        ax.axline((0, 0), slope=1, color="0.6", linewidth=1, label="equality")
        label = "first trial, ± 2 standard errors"
        ax.errorbar(x[0], y[0], 2 * y_error[0], 2 * x_error[0], "k.", lw=0.5, ms=3, label=label)
        ax.locator_params(nbins=5)
        plots.finish(ax, "Gradient of the smoothed channel", "Algorithm 2's estimate", title)
        ax.legend(fontsize=8, loc="upper left")

        gaps = column(trials, f"{name}_gap")
        plots.curve(gap_ax, VARIANCES, gaps, f"{name} gradient")
        z, gap = (y - x) / np.hypot(x_error, y_error), gaps.mean(axis=0)
        slope = np.polyfit(np.log(VARIANCES[: PAPER_INDEX + 1]), np.log(gap[: PAPER_INDEX + 1]), 1)
        rows.append(
            {
                "gradient": name,
                "trials": len(trials),
                "rms_z": float(np.sqrt(np.mean(z**2))),
                "gap_exponent": float(slope[0]),
                "gap_over_v": gap[PAPER_INDEX] / VARIANCES[PAPER_INDEX],
                "relative_gap": np.mean(gaps[:, PAPER_INDEX] / np.linalg.norm(x, axis=1)),
            }
        )
    title = "Gap to the channel without the policy"
    plots.finish(gap_ax, "Policy variance v", "Norm of the gap", title, xscale="log", yscale="log")

    columns = {
        "gradient": "gradient",
        "rms_z": "rms difference, standard errors",
        "gap_exponent": "gap's power of v",
        "gap_over_v": "gap / v",
        "relative_gap": "gap / gradient",
    }
    print(summary_table("Propositions 1 and 2 (v = 10^-1.5)", rows, columns))
    study.save("fig_propositions", rows, gradients=figure)


if __name__ == "__main__":
    run_script(main, __doc__)
