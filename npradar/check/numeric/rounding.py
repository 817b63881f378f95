"""How much of the roughness of f rounding explains.

A difference quotient is off by about noise / step, where the noise is the rounding error of f. To
measure it, take twelve values of f very close together. A cubic fits a smooth function there almost
exactly, so what it leaves over is the noise (``scatter`` and ``rounding_noise``).

The difficulty is that rounding moves f in small jumps, and so does a quantiser or a wrapped phase.
Across the jumps of rounding, the true slope is the average slope. For a quantiser it is the slope
between the jumps. So jumps count as rounding only if they are

- very close together: within ten roundings of x, or about 1e-10 times the smaller of |x| and 1;
- just where a narrower dtype or a binary grid has them, or shrinking with x as a float's do.

A quantiser that meets one of these conditions is taken for rounding. Across any other fine jumps, a
gradient that gives the average slope is inconclusive.
"""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Real
from npradar.check.numeric.problem import BFLOAT, DOUBLE, EPS, HALF, SINGLE, Problem

# The points are uneven, because the rounding errors of evenly spaced values can fall on a line.
POINTS = np.arange(1, 13) + 0.4 * np.sin(np.arange(1, 13) ** 2)
POLYNOMIALS = np.linalg.qr(np.vander(POINTS, 4, increasing=True))[0]  # orthonormal at POINTS
FINE_GRID = 2.0**-38  # the rounding of x + 2^14: jumps this close together are always rounding
COARSEST_GRID = 2.0**-26  # that of x + 1e8; a 24-bit converter is coarser, and stays a quantiser


def scatter(values: Real, degree: int = 3) -> float:
    """The standard deviation about a polynomial of values that were taken at ``POINTS``."""
    basis, rises = POLYNOMIALS[:, : degree + 1], values - values[0]
    residuals = rises - basis @ (basis.T @ rises)
    return math.hypot(*residuals) / math.sqrt(len(POINTS) - degree - 1)


def _values(problem: Problem, step: Real) -> Real:
    return np.array([problem.f(problem.x + k * step) for k in POINTS])


def noise_floor(problem: Problem) -> float:
    """The least noise to expect: one rounding of f, and one of the entry that matters most."""
    return problem.f_eps / 2 * problem.f_range


def rounding_noise(problem: Problem, direction: Real) -> float:
    """The standard deviation of f's rounding, or NaN if the direction leaves f's domain."""
    # Values that are too close together share their rounding errors. So space them by 32 roundings
    # of x, and at first also by FINE_GRID, in case f adds a large number to x.
    short = min(32 * problem.f_eps, 2 * HALF) * problem.magnitude * direction
    usual = short + FINE_GRID * np.minimum(problem.magnitude, 1) * direction
    floor = noise_floor(problem)

    # At a tiny x, exp(x) - 1 moves in jumps of the rounding of 1, which lie farther apart.
    if np.any(np.abs(usual) < 4 * EPS * np.abs(direction)):
        values = _values(problem, usual + 4 * EPS * direction)
        change = min(4 * EPS * norm(problem.gradient), abs(values[-1] - values[0]) / len(POINTS))
        most = min(change, _scatter_without_jumps(problem, values))
        if scatter(values, 1) <= min(4 * scatter(values), most):  # noise, and no curve
            return max(scatter(values), floor)

    # Scatter is rounding if it is no more than f changes from one value to the next. If it is
    # more, the values may cross a real jump, so try again closer together.
    for step in (usual, short / 8 if problem.f_eps < 1e-4 else short):
        values = _values(problem, step)
        noise = scatter(values)
        change = norm(problem.gradient * step) + 1e-3 * np.ptp(values)
        if not noise > min(change, _scatter_without_jumps(problem, values)) + 8 * floor:
            return max(noise, floor)

    # Real noise, such as an inexact solver's, also shows when one entry moves. Jumps seldom do.
    step = step * (np.arange(len(step)) == np.argmax(np.abs(problem.gradient * step)))
    one_entry = float(np.fmin(scatter(_values(problem, step)), scatter(_values(problem, -step))))
    return min(noise, norm(problem.gradient * short) + 8 * floor + 4 * one_entry)


def _scatter_without_jumps(problem: Problem, values: Real) -> float:
    """The most scatter that can be float64's rounding, which shows between most neighbours.

    A real jump spoils only a few of the slopes between neighbours, and a median ignores those.
    """
    if problem.f_eps >= DOUBLE:
        return math.inf
    slopes = np.diff(values) / np.diff(POINTS)
    return float(32 * np.median(np.abs(slopes - np.median(slopes))))


def with_hidden_rounding(problem: Problem) -> Problem:
    """The problem in the precision that f really uses, if f is seen to round away digits of x."""
    effects = np.abs(problem.x * problem.gradient) if problem.gradient.any() else np.abs(problem.x)
    eps = _hidden_precision(problem, int(np.argmax(effects)))
    return replace(problem, eps=np.maximum(problem.eps, eps), f_eps=max(problem.f_eps, eps))


def _hidden_precision(problem: Problem, i: int) -> float:
    """The precision to which f rounds x[i], or 0 if it keeps every digit."""
    entry = np.arange(len(problem.x)) == i
    f = cache(lambda value: problem.f(np.where(entry, value, problem.x)))
    value, floor = math.copysign(problem.magnitude[i], problem.x[i]), noise_floor(problem)

    def rounds(near: float, eps: float) -> bool:
        return _jumps_midway(f, near, eps, problem.eps[i], floor)

    # A cast: a quantiser can have a dtype's jumps at one size of x, but not also at half of it.
    for eps in (SINGLE, HALF, BFLOAT):
        if eps > problem.f_eps and rounds(value, eps) and rounds(value / 2, eps):
            return eps
    if problem.f_eps >= DOUBLE:
        return 0.0

    # There are no jumps to explain if a very short step has the same slope as a longer one.
    short, long = FINE_GRID / 2, 8 * SINGLE
    rise = f(value * (1 + short)) - f(value * (1 - short))
    left, right = ((f(value * (1 + t)) - problem.f0) * short / long for t in (-long, long))
    if not abs(rise - (right - left)) > 8 * floor + (abs(left) + abs(right)) / 16:
        return 0.0

    # A large number that is added to x rounds it to a binary grid, as in sin(x + 1e6).
    for eps in 2.0 ** np.arange(-42, -23):
        if eps * abs(value) < 2 * COARSEST_GRID and rounds(value, eps):
            return float(eps)
    return SINGLE if _jumps_shrink_with_x(problem, entry * value) else 0.0


def _jumps_midway(
    f: Callable[[float], float], near: float, eps: float, digit: float, floor: float
) -> bool:
    """Whether f jumps midway between two numbers of precision ``eps``, and not at them.

    ``digit`` is the finer precision in which f gets its argument, and ``floor`` is f's noise.
    """
    mantissa, exponent = math.frexp(near)
    # From one such number to the next, going away from the nearest power of 2, where it changes.
    gap = math.copysign(math.ldexp(eps / 2, exponent) or near, near * (0.75 - abs(mantissa)))
    start = round(near / gap) * gap

    # The result may be rounded too, so go on to the first place where it changes.
    if eps >= SINGLE and f((start + gap / 2) * (1 + digit)) == f(near) == f(start + gap):
        counts = range(int(0.25 / eps))
        start += gap * bisect(counts, False, key=lambda k: f(start + (k + 1) * gap) != f(start))

    def jump(at: float) -> float:
        return abs(f(at * (1 + digit)) - f(at * (1 - digit)))

    midway = jump(start + gap / 2)
    return midway > 64 * floor and midway > 16 * jump(start)


def _jumps_shrink_with_x(problem: Problem, direction: Real) -> bool:
    """Whether f is as rough, for its size, at a far smaller x. Float32 is, and no quantiser."""
    roughness = []
    for size in (1, 2.0**-16, 2.0**-22):
        values = _values(replace(problem, x=size * problem.x), size * 4 * SINGLE * direction)
        roughness.append(float(scatter(values) / np.ptp(values)))
    # x itself in float32 gives about 0.005 each time. A fixed step or noise would grow 64-fold.
    is_steady = roughness[1] / 4 < roughness[2] < 4 * roughness[1]
    return is_steady and all(1e-4 < share < 0.05 for share in roughness)
