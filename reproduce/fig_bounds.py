"""Pd against each limit and against the clutter shape: the recipes, the optimum and the bound."""

import npradar.one_thread

import fig_mixture
import numpy as np
from fig_clutter import SPIKY_ITERATIONS
from trials import RecipeTrial

from npradar import plots
from npradar.analysis import (
    PAPER_PFA,
    Limits,
    detection_bound,
    optimal_waveform,
    sinr,
    square_law_pd,
)
from npradar.experiments import Study, column, run_script, summarize, summary_table
from npradar.radar import Scenario, generator

RECIPES = ("tuned", "paper")
PAR, INTERFERENCE, SHAPE = "PAR limit, dB", "Interference limit, dB", "Clutter shape"
SIDELOBE = "Sidelobe limit, dB"
MIXTURE = "Shape, trained on the mixture"
SWEEPS: dict[str, tuple[float | None, ...]] = {  # None is no limit
    PAR: (0.17, 1.76, None),
    INTERFERENCE: (-17.11, -10.39, None),
    SIDELOBE: (-20.0, -10.0, None),
    SHAPE: (0.25, 0.5, 2.0),
}


def trial(recipe: str, axis: str, x: float | None) -> RecipeTrial:
    if axis not in (SHAPE, MIXTURE) or x is None:
        par, interference, sidelobe = (
            x if axis == a else None for a in (PAR, INTERFERENCE, SIDELOBE)
        )
        return RecipeTrial(
            recipe=recipe, limits=Limits(par, interference, max_sidelobe_db=sidelobe)
        )
    scenario = Scenario(clutter_shape=(x,))
    iterations = SPIKY_ITERATIONS if recipe == "paper" and x < 2 else None
    if axis == MIXTURE:
        return RecipeTrial(fig_mixture.MIXTURE, scenario, recipe=recipe, iterations=iterations)
    return RecipeTrial(scenario, recipe=recipe, iterations=iterations)


def bound(axis: str, x: float | None) -> float:
    """Along the limits, the model-based optimum. Along the shapes, what no system can pass."""
    case = trial("tuned", axis, x)
    if axis in (SHAPE, MIXTURE):
        return float(detection_bound(case.test_scenario or case.scenario, PAPER_PFA))
    y = optimal_waveform(case.scenario, generator(0), case.limits)
    return square_law_pd(sinr(y, case.scenario), PAPER_PFA)


def main(study: Study) -> None:
    points = [(axis, x) for axis, values in SWEEPS.items() for x in values] + [(MIXTURE, 0.3)]
    results = study.run({(r, *point): trial(r, *point) for point in points for r in RECIPES})

    bounds = {point: bound(*point) for point in points}
    rows = []
    for (recipe, axis, x), trials in results.items():
        labels = {"axis": axis, "value": x, "recipe": recipe, "bound": bounds[axis, x]}
        pd, sent = column(trials, "pd"), column(trials, "transmissions").max()
        rows.append(summarize(trials, **labels, median=np.median(pd), least=pd.min(), pulses=sent))
    columns = {key: key for key in ("axis", "value", "recipe", "pulses", "least", "median")}
    print(
        summary_table("Recipes and bounds", rows, columns | {"bound": "optimum or bound", "pd": ""})
    )

    figure, axes = plots.figure(columns=2, rows=2)
    for ax, (axis, values) in zip(axes, SWEEPS.items(), strict=True):
        ticks = np.arange(len(values))
        name = "bound for any system" if axis == SHAPE else "model-based optimum"
        plots.curve(ax, ticks, [bounds[axis, x] for x in values], name)
        for recipe in RECIPES:
            pd = np.transpose([column(results[recipe, axis, x], "pd") for x in values])
            plots.curve(ax, ticks, pd, f"{recipe} recipe")
        ax.set_xticks(ticks, ["none" if x is None else f"{x:g}" for x in values])
        plots.finish(ax, axis, "Pd at Pfa 5e-4", "")
    study.save("fig_bounds", rows, results, pd=figure)


if __name__ == "__main__":
    run_script(main, __doc__, share_trials=True)  # the trial with no limit is in each table
