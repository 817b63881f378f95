"""Waveforms that need no training: a shifted chirp, and the optima that the model gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np
from scipy.special import expit

from npradar.analysis.assumptions import overridden, require_model, require_modelled
from npradar.analysis.disturbance import MAX_DIRECT_CHIPS, is_toeplitz
from npradar.analysis.limits import Limits, as_limits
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
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count, require_number, require_one_waveform
from npradar.nn import normalize
from npradar.radar import MAX_CHIPS, Penalty, Scenario, chirp, par

Penalties = Penalty | Sequence[Penalty] | None

# The mean over an exponential u, by the trapezoid rule in ln u: good to 1e-9 at any SINR.
_U = np.exp(np.arange(-30, 4, 0.1))
_WEIGHTS = 0.1 * _U * np.exp(-_U)

# At these lengths a start takes a second or two. If the cells' powers differ, R is not Toeplitz,
# and a step at 256 chips would cost twenty times as much.
MAX_PENALIZED_CHIPS, MAX_CHIPS_IF_CELLS_DIFFER = 256, 128
MAX_OPTIMUM_CHIPS = 1024  # for optimal_waveform, which takes fewer steps
# In units of the loss's sensitivity. A tenth of this already holds the modulus constant, and far
# more would swamp the loss in rounding.
MAX_PAR_WEIGHT = 1e4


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
    """The paper's "adaptive waveform" (K,): the best of the local optima from many starts.

    It may have 1,024 chips, or 256 with measured clutter or a covariance of your own.
    """
    scenario = require_modelled(scenario, "the model-based optimum")
    limits = as_limits(limits)
    limits.require_meant_for_search(scenario.chips)

    def objective(y: Complex) -> tuple[float, Complex]:
        value, dy = sinr_and_gradient(y, scenario)
        return -math.log(value), -dy / value

    is_dense = overridden(scenario, "clutter_covariance", "noise_covariance")
    most = MAX_DIRECT_CHIPS if is_dense else MAX_OPTIMUM_CHIPS
    require_count("for the model-based optimum in this scenario, chips", scenario.chips, 1, most)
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
    require_one_waveform(np.shape(y))
    if not abs(np.linalg.norm(y) - 1) < 1e-3:
        raise InputError("y must be a vector of unit energy; divide it by its norm")
    y = normalize(np.asarray(y, complex))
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


def _loss_below_guessing(S: float) -> tuple[float, float]:
    """``least_cross_entropy`` less ln 2, which at a low SINR would leave only rounding."""
    if S < 1e-3:  # the first term of the series in ln(1 + S), which is then good to 1e-6
        return -(math.log1p(S) ** 2) / 8, -math.log1p(S) / (4 * (1 + S))
    loss, slope = least_cross_entropy(S)
    return loss - math.log(2), slope


def penalized_optimum(
    scenario: Scenario, penalty: Penalties, rng: np.random.Generator, starts: int | None = None
) -> Complex:
    """The waveform (K,) with the least ``exact_loss``: the best local minimum from many starts.

    Training tends to it as the receiver becomes perfect and the policy variance goes to 0. It may
    have 256 chips, or 128 if the cells' powers differ.
    """
    _require_gaussian(scenario)
    most = MAX_PENALIZED_CHIPS if is_toeplitz(scenario) else MAX_CHIPS_IF_CELLS_DIFFER
    require_count("for the penalised optimum in this scenario, chips", scenario.chips, 1, most)
    parts = _parts(penalty)
    spectral = [replace(part, par_weight=0) for part in parts if part.spectrum_weight]
    loss = _PenalizedLoss(scenario, sum(part.par_weight for part in parts), spectral)
    # Light and heavy starts alternate, as in optimal_waveform.
    runs = zip(starting_points(rng, scenario.chips, starts), cycle([0.03, 3.0]))
    minima = [loss.local_minimum(normalize(start), stiffness) for start, stiffness in runs]
    minima += [Limits(0).project(y) for y in minima]  # a heavy weight magnifies the least ripple
    return min(minima, key=loss.value)


@dataclass(frozen=True)
class _PenalizedLoss:
    """Eq. 21 up to a constant, as a smooth part and the PAR."""

    scenario: Scenario
    par_weight: float
    spectral: list[Penalty]

    def smooth(self, y: Complex, zero: float = 0.0, unit: float = 1.0) -> tuple[float, Complex]:
        """All but the PAR, and its gradient, measured from ``zero`` in that ``unit``."""
        S, dS = sinr_and_gradient(y, self.scenario)
        loss, slope = _loss_below_guessing(S)
        loss += sum(part.value(y) for part in self.spectral)
        dy = slope * dS + sum(part.gradient(y) for part in self.spectral)
        return (loss - zero) / unit, np.asarray(dy / unit)

    def value(self, y: Complex) -> float:
        """The whole. A ripple in the modulus that is only rounding counts for nothing."""
        return self.smooth(y)[0] + self.par_weight * max(par(y) - 1 - 1e-12, 0)

    def sensitivity(self, y: Complex) -> float:
        """How far the smooth part moves as the SINR and the interference change by a factor e."""
        S = sinr(y, self.scenario)
        return -S * _loss_below_guessing(S)[1] + sum(abs(part.value(y)) for part in self.spectral)

    def local_minimum(self, y: Complex, stiffness: float) -> Complex:
        """The augmented Lagrangian method.

        The loss is flat at a low SINR and at a high one. So each round measures it in units of
        its sensitivity, in which the solver's tolerances mean the same at any SINR.
        """
        multipliers: Real | float = 0.0
        for _ in range(14):
            unit = self.sensitivity(y)
            objective = partial(self.smooth, zero=self.smooth(y)[0], unit=unit)
            weight = min(self.par_weight / unit, MAX_PAR_WEIGHT)
            peak = PeakPenalty(weight, stiffness / len(y), multipliers / unit)
            y = minimize_penalized(objective, y, peak)
            change = peak.slopes(y) - peak.multipliers
            is_settled = np.ptp(change) < 1e-5 * peak.stiffness
            if is_settled and abs(objective(y)[0]) < 1e-5:
                break
            multipliers, stiffness = unit * peak.slopes(y), 4 * stiffness
        return y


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
