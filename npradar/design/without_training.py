"""Designs that need no training here: the model-based optimum, a waveform, or a trained radar."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import PAPER_PFA, Limits, optimal_waveform
from npradar.analysis.assumptions import require_modelled
from npradar.analysis.theory import FIT_SAMPLES, Statistics
from npradar.arrays import Complex
from npradar.design.channels import MAX_DESIGN_CHIPS, classify
from npradar.design.design import Design
from npradar.design.detectors import SquareLaw
from npradar.design.request import Request
from npradar.design.threshold import with_threshold
from npradar.errors import InputError
from npradar.learn import Channel, Radar
from npradar.nn import normalize
from npradar.radar import Scenario, generator


def optimum_design(
    scenario: Scenario | None = None,
    limits: Limits | None = None,
    *,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
) -> Design:
    """The model-based optimum: the highest SINR within the limits, with the square law."""
    channel = classify(scenario, None, MAX_DESIGN_CHIPS)
    model = require_modelled(channel.scenario, "the model-based optimum")
    request = Request.of(channel, limits, pfa, seed, chip_rate)
    y = optimal_waveform(model, generator(seed), request.limits)
    return _with_square_law(request, y, "optimum")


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
    request = Request.of(classify(scenario, len(y)), limits, pfa, seed, chip_rate)
    request.limits.require_meant(len(y))
    return _with_square_law(request, y, "given")


def _with_square_law(request: Request, y: Complex, recipe: str) -> Design:
    channel = request.channel
    y = normalize(y / np.abs(y).max())  # the first step keeps the squares from overflowing
    w = Statistics.of(y, channel.scenario).filter
    sent = 0 if channel.model else 2 * FIT_SAMPLES
    design = request.design(y, SquareLaw(w), recipe, transmissions=sent)
    if channel.is_long and channel.is_gaussian:
        # Simulating is slow here, and the score is exponential with the mean w^H R w = y^H w.
        return replace(design, threshold=float(-np.log(request.pfa) * np.vdot(y, w).real))
    return with_threshold(design)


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
    request = Request.of(classify(scenario, len(y)), limits, pfa, seed, chip_rate)
    request.limits.require_meant(len(y))
    losses = np.ravel(losses).astype(float)
    return with_threshold(request.design(normalize(y), radar.receiver, "radar", losses=losses))
