"""Making a design: by training, by the model-based optimum, or from a waveform or a radar."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import PAPER_PFA, Limits, optimal_waveform, shifted_chirp
from npradar.analysis.assumptions import require_model, require_modelled
from npradar.analysis.limits import as_limits
from npradar.analysis.metrics import require_chip_rate
from npradar.analysis.solver import any_within, infeasible, starting_points
from npradar.analysis.theory import FIT_SAMPLES, Statistics
from npradar.arrays import reuse_memory
from npradar.design.channels import MAX_DESIGN_CHIPS, as_scenario, is_gaussian, model_for
from npradar.design.model import DROPPED, TIED, Design, DesignWarning
from npradar.design.recipes import Task, paper
from npradar.design.recipes.tuned import plan as tuned
from npradar.design.report import test_pulses
from npradar.design.report.evaluation import score_of
from npradar.design.samples import measure_rocs, require_pfa, sample_counts
from npradar.design.storage.checkpoint import Checkpoint
from npradar.errors import InputError, require_count, require_number
from npradar.learn import METHODS, Channel, Radar
from npradar.learn.state import MAX_ITERATIONS
from npradar.nn import normalize
from npradar.radar import PAPER_BANDS, Penalty, Scenario, generator

RECIPES = {"paper": paper.plan, "tuned": tuned.plan}


def train_design(
    scenario: Channel | None = None,
    limits: Limits | None = None,
    *,
    chips: int | None = None,
    recipe: str = "tuned",
    method: str = "simultaneous",
    iterations: int | None = None,
    transmissions: int | None = None,
    par_weight: float = 0.0,
    spectrum_weight: float = 0.0,
    chirp_shift: float = 0.0,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
    checkpoints: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    on_plan: Callable[[dict[str, int]], object] = lambda pulses: None,
    on_progress: Callable[[float], object] = lambda share: None,
    on_design: Callable[[Design], object] = lambda design: None,
) -> Design:
    """Learn a waveform within the limits, and a detector for it.

    ``scenario`` is a Scenario, or any function of (rng, a, labels) for pulses of ``chips`` chips.
    ``transmissions`` caps the pulses sent in training. Before any is sent, ``on_plan`` is told the
    most that training, calibration and the report's test will take. ``on_progress`` is told each
    share of the training as it is done; the shares add up to 1. Receiver-only training keeps the
    chirp, moved up by ``chirp_shift`` cycles per chip, and the tuned recipe tries it as a start.

    The trained design is kept in the folder ``checkpoints`` until its threshold is set and
    ``on_design``, which may save it, has returned. If either fails, the same call with ``resume``
    finishes the design without training again, and with ``overwrite`` it discards that training.
    """
    scenario = as_scenario(scenario, chips, MAX_DESIGN_CHIPS)
    limits = as_limits(limits, scenario.chips)
    _require_bands_in_use(limits, spectrum_weight)
    require_pfa(pfa)
    require_chip_rate(chip_rate)
    _require_options(recipe, method, iterations, transmissions)
    require_number("chirp_shift", chirp_shift, -1, 1)
    if chirp_shift and recipe == "paper" and method != "receiver-only":
        raise InputError(
            "the paper's recipe starts from a random transmitter, so chirp_shift has no effect "
            "unless the method is receiver-only"
        )
    if method == "receiver-only" and (par_weight or spectrum_weight):
        raise InputError("receiver-only training keeps its waveform, so penalties have no effect")
    if method == "known-channel":
        require_model(scenario, "known-channel training", "__call__")
    penalty, rng = Penalty(par_weight, spectrum_weight, limits.bands), generator(seed)

    points = starting_points(rng.spawn(1)[0], scenario.chips, None)
    points[0] = shifted_chirp(scenario.chips, chirp_shift)
    if not limits.met_by(start := any_within(points, limits)):
        raise infeasible(limits, points, start)
    sent = 0

    def on_sent(pulses: int) -> None:
        nonlocal sent
        sent += pulses
        on_progress(pulses / plan.pulses)

    task = Task(scenario, limits, start, penalty, method, pfa, rng, on_sent)
    plan = RECIPES[recipe](task, iterations, transmissions)
    request = {"recipe": recipe, "iterations": iterations, "cap": transmissions, "seed": seed}
    checkpoint = Checkpoint(checkpoints, task, **request, chirp_shift=chirp_shift)
    others = {
        "calibration": sample_counts(scenario.chips, pfa)[0],
        "test": test_pulses(scenario, pfa),
    }
    with checkpoint.opened(resume, overwrite) as design:
        on_plan({"training": 0 if design else plan.pulses} | others)
        reuse_memory()
        if not design:
            y, dropped, detector, losses, gradient = plan.run()
            design = Design(
                y, detector, np.nan, pfa, scenario, limits, seed, recipe, method, penalty, losses
            )
            design = replace(
                design, transmissions=sent, waveform_dropped=dropped, gradient=gradient
            )
        with checkpoint.keeping(design):
            if sent < plan.pulses:
                on_progress(1 - sent / plan.pulses)
            if design.waveform_dropped:
                warnings.warn(DROPPED, DesignWarning, stacklevel=2)
            design = _calibrated(replace(design, chip_rate=chip_rate))
            on_design(design)
    return design


def _require_options(
    recipe: str, method: str, iterations: int | None, transmissions: int | None
) -> None:
    for name, value, known in (("recipe", recipe, RECIPES), ("method", method, METHODS)):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}; got {value!r}")
    if iterations is not None:
        require_count("iterations", iterations, 1, MAX_ITERATIONS)
    if transmissions is not None:
        require_count("transmissions", transmissions, 1, 10**15)


def _require_bands_in_use(limits: Limits, spectrum_weight: float = 0.0) -> None:
    if limits.bands != PAPER_BANDS and limits.max_interference_db is None and not spectrum_weight:
        raise InputError("bands alone make no notch; give the limits a max_interference_db too")


def optimum_design(
    scenario: Scenario | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
) -> Design:
    """The model-based optimum: the highest SINR within the limits, with the square law."""
    channel = as_scenario(scenario, None, MAX_DESIGN_CHIPS)
    model = require_modelled(channel, "the model-based optimum")
    limits = as_limits(limits, model.chips)
    _require_bands_in_use(limits)
    require_pfa(pfa)
    require_chip_rate(chip_rate)
    y = optimal_waveform(model, generator(seed), limits)
    design = square_law_design(y, model, limits, pfa=pfa, seed=seed, chip_rate=chip_rate)
    return replace(design, recipe="optimum")


def square_law_design(
    waveform: ArrayLike,
    scenario: Channel | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
) -> Design:
    """Your own waveform (K,), scaled to unit energy, with the square-law detector.

    The filter depends on the noise, so ``scenario`` must be given. For a simulator, the filter is
    fitted to its echoes. The limits are not imposed. Their bands are those that the interference
    is measured in.
    """
    y = np.asarray(waveform, complex)
    if y.ndim != 1 or not np.isfinite(y).all() or not y.any():
        raise InputError("a waveform must be a vector of finite numbers, not all zero")
    if scenario is None:
        raise InputError(
            "the filter depends on the noise, so give a scenario: for white noise, "
            f"Scenario(chips={len(y)}, rho=0); the paper's noise has rho={Scenario.rho}"
        )
    scenario = as_scenario(scenario, len(y))
    limits = as_limits(limits, len(y))
    require_pfa(pfa)
    require_chip_rate(chip_rate)
    y = normalize(y / np.abs(y).max())  # the first step keeps the squares from overflowing
    w = Statistics.of(y, scenario).filter
    sent = 0 if model_for(scenario, "train") else 2 * FIT_SAMPLES
    design = Design(y, w, np.nan, pfa, scenario, limits, seed, "given")
    design = replace(design, transmissions=sent, chip_rate=chip_rate)
    if len(y) > MAX_DESIGN_CHIPS and is_gaussian(scenario):
        # Simulating is slow here, and the score is exponential with the mean w^H R w = y^H w.
        return replace(design, threshold=float(-np.log(pfa) * np.vdot(y, w).real))
    return _calibrated(design)


def radar_design(
    radar: Radar,
    scenario: Channel | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
    losses: ArrayLike = (),
) -> Design:
    """The waveform and the receiver of a radar that you trained, with a threshold for ``pfa``.

    The limits are not imposed. ``losses`` are drawn in the report. Any receiver can be evaluated
    and can scan, but ``save`` refuses one that is your own code.
    """
    if not isinstance(radar, Radar):
        raise InputError(
            f"radar must be a Radar, as in train(...).radar; got {type(radar).__name__}"
        )
    if type(radar).score is not Radar.score:
        raise InputError(
            f"a design scores with the radar's receiver, but {type(radar).__name__} overrides "
            "score; put that change in the receiver's forward"
        )
    y = np.asarray(radar.waveform, complex)
    if not abs(np.linalg.norm(y) - 1) < 1e-3:
        raise InputError(f"the radar's waveform must have energy 1; got {np.vdot(y, y).real:.4g}")
    scenario = as_scenario(scenario, len(y))
    require_pfa(pfa)
    require_chip_rate(chip_rate)
    limits = as_limits(limits, len(y))
    design = Design(normalize(y), radar.receiver, np.nan, pfa, scenario, limits, seed, "radar")
    return _calibrated(replace(design, chip_rate=chip_rate, losses=np.ravel(losses).astype(float)))


def _calibrated(design: Design) -> Design:
    n_absent, _ = sample_counts(len(design.waveform), design.pfa)
    (roc,) = measure_rocs(
        [(design.waveform, score_of(design))], design.scenario, "calibration", design.seed, n_absent
    )
    threshold = roc.threshold(design.pfa)
    if roc.tied(threshold):
        warnings.warn(TIED, DesignWarning, stacklevel=3)
    return replace(design, threshold=threshold)
