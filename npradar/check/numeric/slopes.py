"""A slope with an error bar, from steps that grow only while they agree with the shorter ones.

This is the rule of intersecting confidence intervals, on Richardson's extrapolations.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

Line = Callable[[float], float]  # t -> f(x + t d) - f(x), or NaN where f is undefined
NOISE_BAR = 6  # a difference of two values has sqrt(2) times the noise; this is four times that


class Slope(NamedTuple):
    value: float = 0.0
    error: float = math.inf
    step: float = 0.0  # the shortest step behind the value


class Steps(NamedTuple):
    """From ``first`` to ``last``, each ``ratio`` times the one before."""

    first: float
    last: float
    ratio: int
    noise: float  # the standard deviation of f's rounding
    goal: float  # an error bar that is small enough to stop at


def both_slopes(line: Line, steps: Steps, extent: float) -> tuple[Slope, Slope]:
    """The left and the right slope. Central differences give both, if they are the sharpest.

    A step longer than ``extent``, the size of x, counts only if both sides agree on it.
    """
    centre = _slope(line, steps, 0)
    if centre.error > steps.goal:
        left, right = (_slope(line, steps._replace(last=extent), side) for side in (-1, 1))
        differs = any(abs(s.value - centre.value) > s.error + centre.error for s in (left, right))
        if differs or min(left.error, right.error) <= centre.error:
            return left, right
    return centre, centre


def _slope(line: Line, steps: Steps, side: int) -> Slope:
    """The slope on the right (side 1), on the left (-1), or on both sides at once (0)."""
    best, low, high = Slope(), -math.inf, math.inf
    for estimates in _estimates(line, steps, side):
        for new, _ in estimates:
            low, high = max(low, new.value - new.error), min(high, new.value + new.error)
            if low > high:
                return best  # longer steps contradict shorter ones, and the shorter ones decide
            best = new if new.error < best.error else best
        # An error bar of several times its rounding part means that f bends or jumps here.
        if best.error <= steps.goal or all(new.error > 5 * rounding for new, rounding in estimates):
            break
    return best


def _estimates(line: Line, steps: Steps, side: int) -> Iterator[list[tuple[Slope, float]]]:
    """For each new step, an estimate of each order, and the part of its error due to rounding.

    The rest of the error is how much the estimate changes when its steps are one ratio longer.
    """
    ratio, t = steps.ratio, math.ldexp(1, math.frexp(steps.first)[1])  # so that x + t is exact
    orders = 3 if ratio <= 4 else 1  # steps far apart have nothing to extrapolate from
    quotients: list[float] = []
    bends: list[float] = []  # half the difference between the right and left quotients
    while t <= steps.last:
        right, left = line((side or 1) * t), -line(-t) if side == 0 else 0.0
        if not math.isfinite(right + left):
            return
        quotients.append(side * right / t if side else (right + left) / (2 * t))
        bends.append(0.0 if side else (right - left) / (2 * t))
        estimates = []
        for order in range(min(orders, len(quotients) - 1)):
            # A one-sided quotient has errors in t, t^2, ... and a central one in t^2, t^4, ...
            factors = [ratio**power for power in ((1, 2) if side else (2, 4))[:order]]
            value, longer = _extrapolate(quotients[-order - 2 :], factors)
            # At a kink the bend does not vanish with t, and the two slopes are value -+ bend.
            (kink,) = _extrapolate(bends[-order - 2 :], [ratio, ratio**3, ratio**5][: order + 1])
            step = t / ratio ** (order + 1)
            gain = math.prod((factor + 1 / ratio) / (factor - 1) for factor in factors)
            rounding = gain * NOISE_BAR * steps.noise / step / (1 if side else 2)
            error = rounding + (2 if side else 1) * abs(value - longer) + abs(kink)
            estimates.append((Slope(value, error, step), rounding))
        if estimates:
            yield estimates
        t *= ratio


def _extrapolate(values: list[float], factors: list[int]) -> list[float]:
    """Cancel the error terms that grow by these factors from each value to the next."""
    for factor in factors:
        values = [near + (near - far) / (factor - 1) for near, far in pairwise(values)]
    return values
