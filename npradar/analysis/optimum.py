"""Waveforms that need no training: a shifted chirp, and the optima that the model gives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy.special import expit

from npradar.analysis.assumptions import require_model, require_modelled
from npradar.analysis.limits import Limits
from npradar.analysis.solver import (
    STIFFNESS_PER_CHIP,
    PeakPenalty,
    any_within,
    infeasible,
    minimize_penalized,
    minimize_within,
    nearest_within,
    starting_points,
)
from npradar.analysis.theory import sinr, sinr_and_gradient
from npradar.arrays import Complex
from npradar.errors import InputError, require_count, require_number
from npradar.radar import MAX_CHIPS, Penalty, Scenario, chirp

Penalties = Penalty | Sequence[Penalty] | None

# The mean over an exponential u, by the trapezoid rule in ln u: good to 1e-9 at any SINR.
_U = np.exp(np.arange(-30, 4, 0.1))
_WEIGHTS = 0.1 * _U * np.exp(-_U)


def shifted_chirp(chips: int, frequency: float) -> Complex:
    """The paper's chirp (K,), moved up by ``frequency`` cycles per chip. Its PAR stays 0 dB."""
    require_count("chips", chips, 1, MAX_CHIPS)
    require_number("frequency", frequency, -math.inf, math.inf, "()")
    return np.asarray(chirp(chips) * np.exp(2j * np.pi * frequency * np.arange(chips)))


def optimal_waveform(
    scenario: Scenario,
    rng: np.random.Generator,
    limits: Limits | None = None,
    starts: int | None = None,
) -> Complex:
    """The paper's "adaptive waveform" (K,): the best of the local optima from many starts."""
    scenario, limits = require_modelled(scenario, "the model-based optimum"), limits or Limits()

    def objective(y: Complex) -> tuple[float, Complex]:
        value, dy = sinr_and_gradient(y, scenario)
        return -math.log(value), -dy / value

    points = starting_points(rng, scenario.chips, starts)
    # The limits are tried alone first, because the SINR costs far more to evaluate: on a long
    # pulse, a start that cannot meet them would waste minutes.
    if not limits.met_by(feasible := any_within(points, limits)):
        raise infeasible(limits, points, feasible)
    optima = []
    if any(limits.met_by(nearest_within(start, limits)) for start in points):
        # A light penalty lets a start move far, but leads every start to the same few optima. A
        # heavy one keeps the starts apart. So the starts use the two alternately.
        runs = zip(points, cycle([3.0, 300.0]))
        optima = [minimize_within(objective, start, limits, stiffness) for start, stiffness in runs]
    if not any(map(limits.met_by, optima)):
        stiffness = STIFFNESS_PER_CHIP * scenario.chips
        optima = [feasible, minimize_within(objective, feasible, limits, stiffness)]
    return max(filter(limits.met_by, optima), key=lambda y: sinr(y, scenario))


def exact_loss(y: Complex, scenario: Scenario, penalty: Penalties = None) -> float:
    """Eq. 21 for y (K,) with the best possible receiver, the policy off, and P(H_1) = 1/2.

    No trained receiver's loss is lower. The clutter must be Gaussian.
    """
    _require_gaussian(scenario)
    penalties = sum(part.value(y) for part in _parts(penalty))
    return least_cross_entropy(sinr(y, scenario))[0] + penalties


def least_cross_entropy(S: float) -> tuple[float, float]:
    """The best receiver's cross-entropy at the SINR S, and its derivative with respect to S.

    The square law's output t is u without a target and (1 + S) u with one, where u is exponential
    with mean 1. The best logit is the log likelihood ratio, S t / (1 + S) - ln(1 + S).
    """
    absent, present = S * _U / (1 + S) - math.log1p(S), S * _U - math.log1p(S)
    losses = np.logaddexp(0, absent) + np.logaddexp(0, -present)
    slopes = expit(absent) * (_U / (1 + S) - 1) / (1 + S) - expit(-present) * (_U - 1 / (1 + S))
    return float(_WEIGHTS @ losses / 2), float(_WEIGHTS @ slopes / 2)


def penalized_optimum(
    scenario: Scenario, penalty: Penalties, rng: np.random.Generator, starts: int | None = None
) -> Complex:
    """The waveform (K,) with the least ``exact_loss``: the best local minimum from many starts.

    Training tends to it as the receiver becomes perfect and the policy variance goes to 0.
    """
    _require_gaussian(scenario)
    parts = _parts(penalty)
    par_weight = sum(part.par_weight for part in parts)
    smooth_parts = [replace(part, par_weight=0) for part in parts if part.spectrum_weight]

    def smooth_loss(y: Complex) -> tuple[float, Complex]:
        S, dS = sinr_and_gradient(y, scenario)
        loss, slope = least_cross_entropy(S)
        loss += sum(part.value(y) for part in smooth_parts)
        return loss, slope * dS + sum(part.gradient(y) for part in smooth_parts)

    def local_minimum(y: Complex, stiffness: float) -> Complex:
        peak = PeakPenalty(par_weight, stiffness / len(y))
        for _ in range(14):
            y = minimize_penalized(smooth_loss, y, peak)
            if np.abs(peak.slopes(y) - peak.multipliers).max() < 1e-5 * peak.stiffness:
                break
            peak = PeakPenalty(par_weight, 4 * peak.stiffness, peak.slopes(y))
        return y

    # Light and heavy starts alternate, as in optimal_waveform, at the scale of this loss.
    runs = zip(starting_points(rng, scenario.chips, starts), cycle([0.003, 0.3]))
    minima = [local_minimum(start, stiffness) for start, stiffness in runs]
    minima += [Limits(0).project(y) for y in minima]  # a heavy weight magnifies the least ripple
    return min(minima, key=lambda y: exact_loss(y, scenario, parts))


def _require_gaussian(scenario: Scenario) -> None:
    require_model(require_modelled(scenario, "the exact loss"), "the exact loss", "draw_clutter")
    if set(scenario.clutter_shape) != {2.0}:
        raise InputError(
            "the exact loss has a formula only in Gaussian clutter, whose clutter_shape is 2; got "
            + ", ".join(f"{shape:g}" for shape in scenario.clutter_shape)
        )


def _parts(penalty: Penalties) -> list[Penalty]:
    if penalty is None:
        return []
    parts = list(penalty) if isinstance(penalty, Sequence) else [penalty]
    for part in parts:
        if type(part) is not Penalty:  # a subclass may have changed the formula
            raise InputError(
                "the exact loss has a formula only for the paper's Penalty, or a list of them; "
                f"got {type(part).__name__}"
            )
    return parts
