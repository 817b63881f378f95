"""Making a design: by training, by the model-based optimum, or around a given waveform."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import PAPER_PFA, Limits, optimal_waveform
from npradar.analysis.theory import optimal_filter
from npradar.design.evaluation import measure_roc, require_pfa
from npradar.design.measured import part_of
from npradar.design.model import Design
from npradar.design.recipes import RECIPES, Task
from npradar.errors import InputError, require_count
from npradar.learn import METHODS
from npradar.learn.state import MAX_ITERATIONS
from npradar.nn import normalize
from npradar.radar import Penalty, Scenario, generator

MAX_DESIGN_CHIPS = 256


def train_design(
    scenario: Scenario | None = None,
    limits: Limits | None = None,
    *,
    recipe: str = "tuned",
    method: str = "simultaneous",
    iterations: int | None = None,
    par_weight: float = 0.0,
    spectrum_weight: float = 0.0,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    on_progress: Callable[[float], object] = lambda share: None,
) -> Design:
    """Learn a waveform within the limits, and a detector for it.

    ``on_progress`` is told each share of the training as it is done; the shares add up to 1.
    """
    scenario, limits = _checked(scenario, pfa), limits or Limits()
    for name, value, known in (("recipe", recipe, RECIPES), ("method", method, METHODS)):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}; got {value!r}")
    if iterations is not None:
        require_count("iterations", iterations, 1, MAX_ITERATIONS)
    if method == "receiver-only" and (par_weight or spectrum_weight):
        raise InputError("receiver-only training keeps its waveform, so penalties have no effect")
    penalty, rng = Penalty(par_weight, spectrum_weight, limits.bands), generator(seed)
    task = Task(scenario, scenario.chips, limits, penalty, METHODS[method], rng, on_progress)
    y, radar, losses = RECIPES[recipe](task, iterations) if iterations else RECIPES[recipe](task)
    return _calibrated(
        Design(y, radar.receiver, 0.0, pfa, scenario, limits, seed, recipe, method, penalty, losses)
    )


def optimum_design(
    scenario: Scenario | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
) -> Design:
    """The model-based optimum: the highest SINR within the limits, with the square law."""
    scenario, limits = _checked(scenario, pfa), limits or Limits()
    y = optimal_waveform(scenario, generator(seed), limits)
    return replace(square_law_design(y, scenario, limits, pfa=pfa, seed=seed), recipe="optimum")


def square_law_design(
    waveform: ArrayLike,
    scenario: Scenario | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
) -> Design:
    """Your own waveform (K,), scaled to unit energy, with the square-law detector.

    The limits are not imposed. Their bands are those that the interference is measured in.
    """
    y = np.asarray(waveform, complex)
    if y.ndim != 1 or not np.isfinite(y).all() or not y.any():
        raise InputError("a waveform must be a vector of finite numbers, not all zero")
    scenario = _checked(scenario or Scenario(chips=len(y)), pfa)
    y = normalize(y / np.abs(y).max())  # the first step keeps the squares from overflowing
    w = optimal_filter(y, scenario)
    return _calibrated(Design(y, w, 0.0, pfa, scenario, limits or Limits(), seed, "given"))


def _checked(scenario: Scenario | None, pfa: float) -> Scenario:
    if not isinstance(scenario, Scenario | None):
        raise InputError("a design needs a Scenario; for a simulator of your own, use learn.train")
    scenario = part_of(scenario or Scenario(), "train")
    require_count("chips", scenario.chips, 1, MAX_DESIGN_CHIPS)
    require_pfa(pfa)
    return scenario


def _calibrated(design: Design) -> Design:
    roc = measure_roc(design, design.scenario, "calibration", design.pfa, design.seed)
    return replace(design, threshold=roc.at(design.pfa).threshold)
