"""What a design should be compared with."""

from contextlib import suppress
from dataclasses import replace

from npradar.analysis import InfeasibleError, Roc, optimal_waveform
from npradar.analysis.theory import optimal_filter
from npradar.design.evaluation import measure_roc
from npradar.design.measured import MeasuredScenario, settings_of
from npradar.design.model import Design
from npradar.radar import Scenario, chirp, generator


def baselines(design: Design) -> dict[str, Roc]:
    """The ROCs of square-law designs, on the same test samples as the design's own.

    The model-based ones keep to the design's limits. The chirp need not.
    """
    scenario = design.scenario
    models = {"model-based optimum": scenario}
    if isinstance(scenario, MeasuredScenario):
        models = {
            "model-based, sample covariance": scenario,
            "model-based, independent cells": Scenario(**settings_of(scenario)),
        }

    waveforms = {}
    for name, model in models.items():
        if design.recipe == "optimum" and model is scenario:
            continue  # that is the design itself
        with suppress(InfeasibleError):  # limits at the very edge of what is possible
            waveforms[name] = optimal_waveform(model, generator(design.seed), design.limits)
    waveforms["chirp, square law"] = chirp(scenario.chips)

    rocs = {}
    for name, y in waveforms.items():
        other = replace(design, waveform=y, detector=optimal_filter(y, models.get(name, scenario)))
        rocs[name] = measure_roc(other, scenario, "test", design.pfa, design.seed)
    return rocs
