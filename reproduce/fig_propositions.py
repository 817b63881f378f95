"""Propositions 1 and 2: exact for the smoothed channel, and off by O(v) for the real one."""

from typing import Any

import npradar.one_thread

import numpy as np
from trials import PropositionTrial

from npradar import plots
from npradar.arrays import Real
from npradar.experiments import Study, column, run_script, summary_table

VARIANCES = (1e-4, 1e-3, 1e-2, 10**-1.5, 0.1, 10**-0.5)
PAPER_INDEX = 3
GRADIENTS = {"receiver": "Proposition 1: receiver", "transmitter": "Proposition 2: transmitter"}


def sides(trials: list[dict[str, Any]], name: str) -> list[Real]:
    """One gradient in every trial: the smoothed channel's, Algorithm 2's, and their errors."""
    keys = ("smoothed", "explored", "smoothed_error", "explored_error")
    return [column(trials, f"{name}_{key}") for key in keys]


def row(trials: list[dict[str, Any]], name: str) -> dict[str, Any]:
    x, y, x_error, y_error = sides(trials, name)
    error, gaps = np.hypot(x_error, y_error), column(trials, f"{name}_gap")

    def rms_z(difference: Real) -> float:
        live = error > 0  # a weight on an input that is zero has no gradient, and no error
        return float(np.sqrt(np.mean((difference[live] / error[live]) ** 2)))

    gap, small = gaps.mean(axis=0), slice(PAPER_INDEX + 1)
    return {
        "gradient": name,
        "trials": len(trials),
        "rms_z": rms_z(y - x),
        "rms_z_of_zero": rms_z(x),  # had Algorithm 2's estimate been zero
        "gap_exponent": float(np.polyfit(np.log(VARIANCES[small]), np.log(gap[small]), 1)[0]),
        "gap_over_v": gap[PAPER_INDEX] / VARIANCES[PAPER_INDEX],
        "relative_gap": np.mean(gaps[:, PAPER_INDEX] / np.linalg.norm(x, axis=1)),
    }


def in_training(trials: list[dict[str, Any]]) -> dict[str, Any]:
    """Proposition 1's gap for a receiver that suits its waveform, and so has a small gradient."""
    sizes = np.linalg.norm(column(trials, "receiver_smoothed"), axis=1)
    gaps = column(trials, "receiver_gap")[:, 0]
    return {
        "gradient": "receiver, in training",
        "trials": len(trials),
        "gap_over_v": gaps.mean() / VARIANCES[PAPER_INDEX],
        "relative_gap": np.mean(gaps / sizes),
        "least_relative_gap": np.min(gaps / sizes),
        "most_relative_gap": np.max(gaps / sizes),
    }


def main(study: Study) -> None:
    results = study.run(
        {
            "reset transmitter": PropositionTrial(variances=VARIANCES, reset_transmitter=True),
            "in training": PropositionTrial(),
        }
    )
    trials = results["reset transmitter"]
    rows = [row(trials, name) for name in ("receiver", "waveform", "transmitter")]
    rows.append(in_training(results["in training"]))

    figure, (*equalities, gap_ax) = plots.figure(columns=3)
    for ax, (name, title) in zip(equalities, GRADIENTS.items(), strict=True):
        x, y, x_error, y_error = (side[0] for side in sides(trials, name))
        ax.axline((0, 0), slope=1, color="C1", linewidth=1, label="equality")
        label = "each parameter in the first trial, ± 2 standard errors"
        ax.errorbar(x, y, 2 * y_error, 2 * x_error, "k.", lw=0.5, ms=3, label=label)
        ax.locator_params(nbins=5)
        plots.finish(ax, "Gradient of the smoothed channel", "Algorithm 2's estimate", title)
        ax.legend(fontsize=8, loc="upper left")
        sizes = np.linalg.norm(column(trials, f"{name}_smoothed"), axis=1, keepdims=True)
        plots.curve(gap_ax, VARIANCES, column(trials, f"{name}_gap") / sizes, name)
    title = "Gap to the channel without the policy"
    plots.finish(gap_ax, "Policy variance v", "Gap / gradient", title, xscale="log", yscale="log")

    columns = {
        "gradient": "gradient",
        "rms_z": "rms difference, standard errors",
        "rms_z_of_zero": "if one side were 0",
        "gap_exponent": "gap's power of v",
        "gap_over_v": "gap / v",
        "relative_gap": "gap / gradient",
    }
    print(summary_table("Propositions 1 and 2 (v = 10^-1.5)", rows, columns))
    print("The transmitter was reset after training, in all but the last row.")
    least, most = rows[-1]["least_relative_gap"], rows[-1]["most_relative_gap"]
    print(f"There, the trials' gaps are {least:.0%} to {most:.0%} of the gradient.\n")
    study.save("fig_propositions", rows, results, gradients=figure)


if __name__ == "__main__":
    run_script(main, __doc__)
