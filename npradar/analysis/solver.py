"""Minimising a function of the waveform within hard limits. No channel is involved."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from npradar.analysis.limits import Limit, Limits
from npradar.analysis.metrics import decibels
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count
from npradar.nn import normalize, normalize_backward, to_complex, to_real
from npradar.radar import chirp, gaussian, generator

Objective = Callable[[Complex], tuple[float, Complex]]  # y -> its value and gradient

# These were tuned on the lowest sidelobe reached at K = 36 to 256, with a PAR of 0 to 3 dB.
PHASE_NOISE = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 2)  # standard deviations, in radians
STARTS_BEFORE_CODES = 4  # beyond these, time is better spent on the polyphase codes
NORM_ORDERS = (4, 16, 64, 256, 1024)  # the p of each p-norm that is minimised in turn
STIFFNESS_PER_CHIP = 30.0  # with a tenth of it, the moduli drift and up to 2 dB is lost


class InfeasibleError(InputError):
    """No waveform was found that meets the limits."""


@dataclass(frozen=True, eq=False)
class LimitPenalty:
    """The augmented Lagrangian: a penalty whose weights adjust themselves until the limits hold."""

    limits: Limits
    stiffness: float  # the penalty parameter: the weight of the squared violations
    multipliers: Real | float = 0.0  # mu, the Lagrange multiplier of each constraint

    def slopes(self, y: Complex) -> Real:
        """The penalty's slope in each constraint c: max(0, mu + stiffness c)."""
        return np.maximum(self.multipliers + self.stiffness * self.limits.excess(y), 0)

    def value(self, y: Complex) -> float:
        """The penalty on y (K,), up to a constant."""
        return float(np.sum(self.slopes(y) ** 2) / (2 * self.stiffness))

    def gradient(self, y: Complex) -> Complex:
        """Its gradient (K,)."""
        return self.limits.excess_backward(y, self.slopes(y))

    def adjusted(self, y: Complex, share: float) -> "LimitPenalty":
        """Move the multipliers by that share of the way to the present slopes."""
        return replace(self, multipliers=(1 - share) * self.multipliers + share * self.slopes(y))


@dataclass(frozen=True, eq=False)
class PeakPenalty:
    """The augmented Lagrangian of weight * (PAR - 1), which has a corner wherever chips tie.

    The PAR is the least bound t with K |y_k|^2 <= t for every chip. So this is the penalty of that
    limit, at the best t: the one at which the slopes in the constraints add up to the weight.
    """

    weight: float
    stiffness: float
    multipliers: Real | float = 0.0

    def slopes(self, y: Complex) -> Real:
        """The penalty's slope in each chip's K |y_k|^2."""
        pull = self.multipliers + self.stiffness * len(y) * np.abs(y) ** 2
        level = np.max((np.sort(pull)[::-1].cumsum() - self.weight) / np.arange(1, len(y) + 1))
        return np.asarray(np.maximum(pull - level, 0))

    def value(self, y: Complex) -> float:
        """The penalty on y (K,)."""
        slopes = self.slopes(y)
        moved = np.sum((slopes - self.multipliers) ** 2)
        return float(slopes @ (len(y) * np.abs(y) ** 2 - 1) - moved / (2 * self.stiffness))

    def gradient(self, y: Complex) -> Complex:
        """Its gradient (K,)."""
        return np.asarray(2 * len(y) * self.slopes(y) * y)


def starting_points(rng: np.random.Generator, chips: int, count: int | None) -> list[Complex]:
    """The chirp, then random waveforms: 40 in all, or fewer for long pulses, which cost more."""
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must be a Generator, such as generator(0); got {type(rng).__name__}")
    count = min(max(512 // chips, 2), 40) if count is None else count
    require_count("starts", count, 1, 10_000)
    return [chirp(chips), *gaussian(rng, (count - 1, chips), complex)]


def polyphase_starts(chips: int) -> Iterator[Complex]:
    """Golomb's and Frank's codes, which have low sidelobes, with ever more noise on their phases.

    The first two have none, and the last are nearly random. They are the same for every seed.
    """
    k, side, rng = np.arange(chips), math.ceil(math.sqrt(chips)), generator(0)
    golomb = np.pi * k * (k + 1) / chips
    frank = 2 * np.pi * (k // side) * (k % side) / side  # cut short unless K is a square
    for noise in PHASE_NOISE:
        for phases in (golomb, frank):
            # The moduli vary a little too, since equal ones can be a saddle point.
            moduli = rng.normal(1, noise / 50, chips)
            yield normalize(moduli * np.exp(1j * rng.normal(phases, noise)))


def minimize_within(
    objective: Objective, start: Complex, limits: Limits, stiffness: float = 3.0
) -> Complex:
    """A local minimum over unit-energy waveforms. It may miss the limits: check it."""
    return _minimize_until_met(
        objective, normalize(start.astype(complex)), LimitPenalty(limits, stiffness)
    )


def _minimize_until_met(objective: Objective, y: Complex, penalty: LimitPenalty) -> Complex:
    """The augmented Lagrangian method: raise the penalty each round, until the limits hold."""
    limits = penalty.limits
    for _ in range(14):
        y = minimize_penalized(objective, y, penalty)
        projected = limits.project(y)
        if np.linalg.norm(projected - y) < 1e-5 and limits.met_by(projected):
            break
        penalty = LimitPenalty(limits, 4 * penalty.stiffness, penalty.slopes(y))
    return projected


def minimize_penalized(
    objective: Objective, start: Complex, penalty: LimitPenalty | PeakPenalty
) -> Complex:
    """One round of the augmented Lagrangian method, with the multipliers held fixed."""

    def lagrangian(x: Real) -> tuple[float, Real]:
        u = to_complex(x)
        y = normalize(u)
        value, dy = objective(y)
        return value + penalty.value(y), to_real(normalize_backward(u, dy + penalty.gradient(y)))

    result = minimize(
        lagrangian,
        to_real(start),
        method="L-BFGS-B",
        jac=True,
        options={"maxiter": 300, "ftol": 1e-13, "gtol": 1e-9},
    )
    return normalize(to_complex(result.x))


def nearest_within(y: Complex, limits: Limits) -> Complex:
    """The waveform near y (K,) that meets the limits, if there is one."""
    y = normalize(y.astype(complex))
    projected = limits.project(y)
    if limits.met_by(projected) or limits.ruled_out(len(y)):
        return projected
    return minimize_within(lambda x: (float(np.sum(np.abs(x - y) ** 2)), 2 * (x - y)), y, limits)


def any_within(starts: list[Complex], limits: Limits) -> Complex:
    """A waveform within the limits, if one is found: check it.

    It is near one of the first few starts if they allow, and otherwise from the polyphase codes.
    """
    for start in starts[:STARTS_BEFORE_CODES]:
        if limits.met_by(y := nearest_within(start, limits)) or limits.ruled_out(len(y)):
            return y
    _, closest = _attainable(limits, len(y))
    return closest.copy()  # the cached array must not be changed


@lru_cache(maxsize=8)  # a refusal needs the same search twice, and so does a report
def _attainable(limits: Limits, chips: int) -> tuple[Limits, Complex]:
    """The limits, loosened as far as need be, and a waveform that meets them.

    They are taken in turn, each within those before it. The attempts depend neither on the value
    asked for nor on a seed, so asking for the loosened limits finds the same waveform again.
    """
    attained, y = Limits(bands=limits.bands), next(polyphase_starts(chips))
    for field, limit in limits.each.items():
        max_db = limit.max_db
        for best in _improvements(limit, y, attained):
            if not limit.overshoot_db(best):
                break
        else:
            max_db = _rounded_up(decibels(limit.value(best)))
        attained, y = replace(attained, **{field: max_db}), best  # type: ignore[arg-type]
    return attained, y


def _improvements(limit: Limit, y: Complex, others: Limits) -> Iterator[Complex]:
    """y, then waveforms within the other limits whose figure is lower each time.

    A gain counts only if it shows in two decimals, as in a message. So a search for the value
    that a message gave stops at the same waveform.
    """

    def figure(y: Complex) -> float:
        return _rounded_up(decibels(limit.value(y)))

    yield (best := y)
    for start in (y, *polyphase_starts(len(y))):
        y = _minimize_figure(limit, start, others)
        if others.met_by(y) and figure(y) < figure(best):
            yield (best := y)


def _minimize_figure(limit: Limit, start: Complex, others: Limits) -> Complex:
    """Lower the largest of the limit's amplitudes, through p-norms that approach it."""

    def log_norm(p: int, y: Complex) -> tuple[float, Complex]:
        a = np.maximum(limit.amplitudes(y), 1e-15)
        norm = a.max() * np.sum((a / a.max()) ** p) ** (1 / p)
        return math.log(norm), limit.amplitudes_backward(y, (a / norm) ** p / a)

    y, penalty = start, LimitPenalty(others, STIFFNESS_PER_CHIP * len(start))
    for p in NORM_ORDERS[:-1]:
        y = minimize_penalized(partial(log_norm, p), y, penalty)
        penalty = LimitPenalty(others, 2 * penalty.stiffness, penalty.slopes(y))
    return _minimize_until_met(partial(log_norm, NORM_ORDERS[-1]), y, penalty)


def _rounded_up(db: float) -> float:
    """To the two decimals that messages show."""
    return math.ceil(100 * db) / 100


def infeasible(limits: Limits, starts: list[Complex], closest: Complex) -> InfeasibleError:
    """The error for limits that ``any_within`` missed. It names the fewest that cannot be met."""
    chips = len(closest)
    if limits.ruled_out(chips):
        return InfeasibleError(
            f"no waveform of {chips} chips meets "
            f"{_listed(replace(limits, max_interference_db=None))}; this is proven, as the two end "
            "chips alone give a sidelobe of at least "
            f"{_rounded_up(limits.sidelobe_floor_db(chips)):.2f} dB (1/K at constant modulus). "
            "Ask for that, and the search will meet it or say how close it came"
        )
    unmet, count = limits, len(limits.each)
    for dropped in (d for n in range(count - 1, 0, -1) for d in combinations(limits.each, n)):
        fewer = replace(limits, **dict.fromkeys(dropped))  # type: ignore[arg-type]
        if not fewer.met_by(any_within([closest, *starts], fewer)):
            unmet = fewer
            break
    loosened = _attainable(limits, chips)[0].each.values()
    changed = (limit for limit in loosened if limit not in limits.each.values())
    reached = " and ".join(f"{limit.name} {limit.max_db:.2f} dB" for limit in changed)
    return InfeasibleError(
        f"no waveform of {chips} chips was found that meets {_listed(unmet)}; the closest "
        f"reached has {reached}, which you can ask for"
    )


def _listed(limits: Limits) -> str:
    return " together with ".join(map(str, limits.each.values()))
