"""Why the trials of fig_par.py lie below the best Pd: the gap, split into its causes."""

import copy
from dataclasses import replace
from functools import partial

import npradar.one_thread

import fig_par
import numpy as np
import tradeoff
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import NonlinearConstraint, minimize
from tradeoff import SCENARIO, Row

from npradar import nn, plots
from npradar.analysis import exact_loss, square_law
from npradar.arrays import Complex, Real
from npradar.experiments import (
    Result,
    Study,
    column,
    generator_for_test,
    measure,
    run_script,
    summarize,
    summary_table,
)
from npradar.learn import Radar, Settings, train
from npradar.radar import Penalty, par

CAUSES = {
    "receiver": "The learned receiver",
    "length": "Stopping early",
    "rate": "The constant rate",
    "descent": "A slope too gentle\nfor a noisy gradient",
    "local_minimum": "Local minima",
}
STEP = 0.01  # the most that a real or imaginary part moves at a time: 3% of a typical chip


def trial(rng: np.random.Generator, weight: float, iterations: int = Settings.iterations) -> Result:
    """Train as the paper does. Then go on for twice as long, at its rate and at a falling one."""
    penalty, more = Penalty(par_weight=weight), 2 * iterations

    def slowing_adam(
        theta: Real, dtheta: Real, moments: nn.Moments, rate: float
    ) -> tuple[Real, nn.Moments]:
        left = iterations + more - moments.t
        return nn.adam(theta, dtheta, moments, rate * left / more)

    radar = train(Radar.new(rng), SCENARIO, rng, Settings(iterations, penalty=penalty)).radar
    settings = Settings(more, penalty=penalty)
    longer = train(radar, SCENARIO, copy.deepcopy(rng), settings).radar
    slowed = train(radar, SCENARIO, rng, replace(settings, optimizer=slowing_adam)).radar

    stages = [radar.waveform, longer.waveform, slowed.waveform, descend(slowed.waveform, penalty)]
    exact = [tradeoff.judged(y) for y in stages]
    return {
        "pd": exact[0]["pd"] - receivers_loss(radar, rng),
        "par_db": exact[0]["par_db"],
        "falling_pd": exact[2]["pd"] - receivers_loss(slowed, rng),
        "falling_par_db": exact[2]["par_db"],
        "waveform_pds": [row["pd"] for row in exact],
    }


def receivers_loss(radar: Radar, rng: np.random.Generator) -> float:
    """The square law's Pd minus the receiver's. They share echoes, so most of the error cancels."""
    y = radar.waveform
    best = measure(square_law(y, SCENARIO), y, SCENARIO, generator_for_test(rng))
    learned = measure(radar.score, y, SCENARIO, generator_for_test(rng))
    return float(best["pd"] - learned["pd"])


def descend(y: Complex, penalty: Penalty) -> Complex:
    """Follow the exact loss downhill from y, in steps too small to leave a local minimum.

    The PAR is not smooth. So x is y's 2K parts, and then a bound on every chip's share of power.
    """

    def waveform(x: Real) -> Complex:
        return nn.normalize(nn.to_complex(x[:-1]))

    def loss(x: Real) -> float:
        return exact_loss(waveform(x), SCENARIO) + penalty.par_weight * float(x[-1])

    def headroom(x: Real) -> Real:
        return np.asarray(x[-1] - len(y) * np.abs(waveform(x)) ** 2)

    y = nn.normalize(y.astype(complex))
    while True:
        parts = nn.to_real(y)
        found = minimize(
            loss,
            np.append(parts, par(y)),
            method="SLSQP",
            bounds=[*zip(parts - STEP, parts + STEP, strict=True), (1, len(y))],
            constraints=NonlinearConstraint(headroom, 0, np.inf),
            options={"ftol": 1e-10, "maxiter": 30},
        )
        moved = waveform(found.x)
        if exact_loss(moved, SCENARIO, penalty) > exact_loss(y, SCENARIO, penalty) - 1e-7:
            return y
        y = moved


def split(result: Result, exact_pd: float) -> Result:
    """The Pd gained by removing each cause in turn. The gains add up to the whole gap."""
    gains = np.diff([result["pd"], *result["waveform_pds"], exact_pd]).round(5)
    return result | dict(zip(CAUSES, gains, strict=True)) | {"gap": gains.sum()}


def draw_causes(ax: Axes, rows: list[Row]) -> None:
    for index, row in enumerate(rows):
        heights = np.arange(len(CAUSES)) + 0.25 * (index - 1)
        errors = [np.ptp(row[f"{cause}_interval"] or 0) / 2 for cause in CAUSES]
        means, colour = [row[cause] for cause in CAUSES], plots.style(index)["color"]
        ax.barh(heights, means, 0.22, color=colour, alpha=0.8, label=f"λ = {row['weight']:g}")
        ax.errorbar(means, heights, xerr=errors, fmt="none", color="0.55", linewidth=1)
    ax.set_yticks(range(len(CAUSES)), list(CAUSES.values()))
    ax.invert_yaxis()
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.locator_params("x", nbins=4)
    plots.finish(ax, "Pd lost, with 95% intervals", "", "")
    ax.legend(fontsize=8, loc="lower right")
    ax.set_title("Why the trials lie below the line", fontsize=11)


def main(study: Study) -> None:
    results = study.run({w: partial(trial, weight=w) for w in fig_par.WEIGHTS})

    rows = []
    for weight, trials in results.items():
        exact = tradeoff.exact(Penalty(par_weight=weight))
        parts = [split(result, exact["exact_pd"]) for result in trials]
        rows.append(summarize(parts, weight=weight, **fig_par.PAPER[weight], **exact))
    columns = {key: key.replace("_", " ") for key in ("weight", "gap", *CAUSES)}
    print(summary_table("Pd lost, against the exact minimum of the loss", rows, columns))

    figure = Figure(figsize=(11.6, 5.6), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(7.4, 4.2))
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    ax = tradeoff.draw(left, "par_db", fig_par.LIMITS_DB, rows, results)
    for index, trials in enumerate(results.values()):
        points = column(trials, "falling_par_db"), column(trials, "falling_pd")
        ax.plot(*points, ".", color=plots.style(index)["color"], zorder=4)
    ax.plot([], [], ".", color="0.3", label="our trials, continued at a falling rate")
    tradeoff.add_legend(left)
    draw_causes(right.subplots(), rows)
    study.save("fig_gap", rows, results, causes=figure)


if __name__ == "__main__":
    run_script(main, __doc__)
