"""Minimising a function of the waveform within hard limits. No channel is involved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from npradar.analysis.limits import Limits
from npradar.analysis.metrics import decibels
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count
from npradar.nn import normalize, normalize_backward, to_complex, to_real
from npradar.radar import chirp, gaussian

Objective = Callable[[Complex], tuple[float, Complex]]  # y -> its value and gradient


class InfeasibleError(InputError):
    """No waveform was found that meets the limits. ``closest`` is the best that was reached."""

    def __init__(self, message: str, closest: Complex | None = None) -> None:
        super().__init__(message)
        self.closest = closest


@dataclass(frozen=True, eq=False)
class LimitPenalty:
    """The augmented Lagrangian: a penalty whose weights adjust themselves until the limits hold."""

    limits: Limits
    stiffness: float
    multipliers: Real | float = 0.0

    def pressure(self, y: Complex) -> Real:
        """How hard each constraint pushes on y: max(0, mu + stiffness c)."""
        return np.maximum(self.multipliers + self.stiffness * self.limits.excess(y), 0)

    def value(self, y: Complex) -> float:
        """The penalty on y (K,), up to a constant."""
        return float(np.sum(self.pressure(y) ** 2) / (2 * self.stiffness))

    def gradient(self, y: Complex) -> Complex:
        """Its gradient (K,)."""
        return self.limits.excess_backward(y, self.pressure(y))

    def adjusted(self, y: Complex, share: float) -> "LimitPenalty":
        """Move the multipliers by that share of the way to the present pressure."""
        return replace(self, multipliers=(1 - share) * self.multipliers + share * self.pressure(y))


def starting_points(rng: np.random.Generator, chips: int, count: int | None) -> list[Complex]:
    """The chirp, then random waveforms: 40 in all, or fewer for long pulses, which cost more."""
    count = min(max(512 // chips, 2), 40) if count is None else count
    require_count("starts", count, 1, 10_000)
    return [chirp(chips), *gaussian(rng, (count - 1, chips), complex)]


def minimize_within(
    objective: Objective, start: Complex, limits: Limits, stiffness: float = 3.0
) -> Complex:
    """A local minimum over unit-energy waveforms. It may miss the limits: check it."""

    def lagrangian(x: Real, penalty: LimitPenalty) -> tuple[float, Real]:
        u = to_complex(x)
        y = normalize(u)
        value, dy = objective(y)
        return value + penalty.value(y), to_real(normalize_backward(u, dy + penalty.gradient(y)))

    y, penalty = normalize(start.astype(complex)), LimitPenalty(limits, stiffness)
    for _ in range(14):
        x = minimize(
            lagrangian,
            to_real(y),
            args=(penalty,),
            method="L-BFGS-B",
            jac=True,
            options={"maxiter": 300, "ftol": 1e-13, "gtol": 1e-9},
        ).x
        y = normalize(to_complex(x))
        projected = limits.project(y)
        if np.linalg.norm(projected - y) < 1e-5 and limits.met_by(projected):
            break
        penalty = LimitPenalty(limits, 4 * penalty.stiffness, penalty.pressure(y))
    return projected


def nearest_within(y: Complex, limits: Limits) -> Complex:
    """The waveform near y (K,) that meets the limits, if there is one."""
    y = normalize(y.astype(complex))
    projected = limits.project(y)
    if limits.met_by(projected):
        return projected
    return minimize_within(lambda x: (float(np.sum(np.abs(x - y) ** 2)), 2 * (x - y)), y, limits)


def any_within(starts: list[Complex], limits: Limits) -> Complex:
    """The first of the starts that can be moved within the limits, or else the closest."""
    tried = []
    for start in starts:
        tried.append(nearest_within(start, limits))
        if limits.met_by(tried[-1]):
            break
    return min(tried, key=limits.overshoot_db)


def infeasible(limits: Limits, starts: list[Complex], closest: Complex) -> InfeasibleError:
    """The error for limits that no start met. It blames the fewest that are enough to fail."""
    blamed, example, count = limits, closest, len(limits.each)
    for dropped in (d for n in range(count - 1, 0, -1) for d in combinations(limits.each, n)):
        fewer = replace(limits, **dict.fromkeys(dropped))  # type: ignore[arg-type]
        if not fewer.met_by(y := any_within([closest, *starts], fewer)):
            blamed, example = fewer, y
            break
    each = blamed.each.values()
    reached = (f"{limit.name} {decibels(limit.value(example)):.2f} dB" for limit in each)
    return InfeasibleError(
        f"no waveform of {len(closest)} chips was found that meets "
        f"{' together with '.join(map(str, each))}; the closest reached has "
        + " and ".join(reached),
        closest,
    )
