"""Pd against the PAR limit, the interference limit and the clutter shape: recipes and bounds."""

import numpy as np

from npradar import plots
from npradar.analysis import (
    PAPER_PFA,
    Limits,
    detection_bound,
    optimal_waveform,
    sinr,
    square_law_pd,
)
from npradar.experiments.study import Study, run_script
from npradar.experiments.summary import column, summarize, summary_table
from npradar.experiments.trials import RecipeTrial
from npradar.radar import Scenario, generator

RECIPES = ("tuned", "paper")
SWEEPS = {  # the axis, and where the recipes are trained on it
    "PAR limit, dB": (0.0, 0.17, 1.76),
    "Interference limit, dB": (-25.0, -17.11, -10.39),
    "Clutter shape": (0.25, 0.5, 2.0),
}
MIXTURE = "Shape, trained on the mixture"


def trial(recipe: str, axis: str, x: float) -> RecipeTrial:
    if axis.startswith("PAR"):
        return RecipeTrial(recipe=recipe, limits=Limits(max_par_db=x))
    if axis.startswith("Interference"):
        return RecipeTrial(recipe=recipe, limits=Limits(max_interference_db=x))
    scenario = Scenario(clutter_shape=(x,))
    iterations = 8000 if recipe == "paper" and x < 2 else None  # as in Figs. 9 and 10
    if axis == MIXTURE:
        mixture = Scenario(clutter_shape=(0.25, 0.5, 0.75, 1.0))
        return RecipeTrial(mixture, scenario, recipe=recipe, iterations=iterations)
    return RecipeTrial(scenario, recipe=recipe, iterations=iterations)


def bound(axis: str, x: float) -> float:
    """The model-based optimum in Gaussian clutter; along the shapes, what no system can pass."""
    case = trial("tuned", axis, x)
    scenario = case.test_scenario or case.scenario
    if not case.limits.active:
        return float(detection_bound(scenario, PAPER_PFA))
    y = optimal_waveform(scenario, generator(0), case.limits)
    return square_law_pd(sinr(y, scenario), PAPER_PFA)


def main(study: Study) -> None:
    points = [(axis, x) for axis, values in SWEEPS.items() for x in values] + [(MIXTURE, 0.3)]
    results = study.run({(r, *point): trial(r, *point) for point in points for r in RECIPES})

    bounds = {point: bound(*point) for point in points}
    rows = []
    for (recipe, axis, x), trials in results.items():
        labels = {"axis": axis, "value": x, "recipe": recipe, "bound": bounds[axis, x]}
        rows.append(summarize(trials, **labels, median=np.median(column(trials, "pd"))))
    columns = {key: key for key in ("axis", "value", "recipe", "median", "bound")}
    print(summary_table("Recipes and bounds", rows, columns | {"pd": ""}))

    figure, axes = plots.figure(columns=3)
    for ax, (axis, values) in zip(axes, SWEEPS.items(), strict=True):
        name = "upper bound" if axis == "Clutter shape" else "model-based optimum"
        plots.curve(ax, values, [bounds[axis, x] for x in values], name)
        for recipe in RECIPES:
            pd = np.transpose([column(results[recipe, axis, x], "pd") for x in values])
            plots.curve(ax, values, pd, f"{recipe} recipe")
        plots.finish(ax, axis, "Pd at Pfa 5e-4", "")
    axes[-1].set_xscale("log")
    axes[-1].set_xticks([0.25, 0.5, 1, 2], ["0.25", "0.5", "1", "2"])
    axes[-1].minorticks_off()
    study.save("fig_bounds", rows, pd=figure)


if __name__ == "__main__":
    run_script(main, __doc__, trials=5)
