"""How much of the roughness of f, and of grad, rounding explains.

Rounding makes f a staircase, and so does a quantiser. Only very narrow stairs count as rounding,
or stairs that lie exactly where a narrower dtype has them. The small whole factors in this folder
are safety margins, which tests/check/test_hunt.py tries against false passes and false alarms.
"""

import math
from bisect import bisect
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Real
from npradar.check.numeric.problem import BFLOAT, EPS, HALF, SINGLE, Problem

# The points are uneven, because the rounding errors of evenly spaced values can fall on a line.
POINTS = np.arange(1, 13) + 0.4 * np.sin(np.arange(1, 13) ** 2)
# Stairs narrower than this share of min(|x|, 1) are rounding, as of x + c for c up to 2^14.
NARROW = 2.0**-38
_BASIS = np.linalg.qr(np.vander(POINTS, 4, increasing=True))[0]


def scatter(values: Real, degree: int = 3) -> float:
    """The standard deviation about a polynomial of values that were taken at ``POINTS``."""
    basis, rises = _BASIS[:, : degree + 1], values - values[0]
    return math.hypot(*(rises - basis @ (basis.T @ rises))) / math.sqrt(len(POINTS) - degree - 1)


def noise_floor(problem: Problem) -> float:
    """The rounding of the result itself, and of the entry that matters most."""
    return problem.f_eps / 2 * (problem.f_size + float(np.abs(problem.claim * problem.x).max()))


def rounding_noise(problem: Problem, weights: Real) -> float:
    """The scatter of closely spaced values of f, or NaN if the direction leaves its domain.

    The widest spacing feels the most roundings, but may also cross a real jump. That shows as more
    scatter than f changes over one spacing, and a narrower spacing is then tried.
    """
    narrow = min(32 * problem.f_eps, 2 * HALF) * problem.magnitude * weights  # 32 roundings of x
    usual = narrow + NARROW * np.minimum(problem.magnitude, 1) * weights
    floor = max(noise_floor(problem), _cancellation_noise(problem, weights, usual))
    for step in (usual, narrow / 8 if problem.f_eps < 1e-4 else narrow):
        noise = scatter(values := _values(problem, step))
        if not noise > norm(problem.claim * step) + 8 * floor + 1e-3 * np.ptp(values):
            return max(noise, floor)
    # Real noise, such as an inexact solver's, also shows when one entry moves. Jumps seldom do.
    step = step * (np.arange(len(step)) == np.argmax(np.abs(problem.claim * step)))
    alone = float(np.fmin(scatter(_values(problem, step)), scatter(_values(problem, -step))))
    return min(noise, norm(problem.claim * narrow) + 8 * floor + 4 * alone)


def _cancellation_noise(problem: Problem, weights: Real, usual: Real) -> float:
    """The rounding of terms that cancel, as in exp(x) - 1 at a tiny x or in a confident softmax.

    Its stairs are too wide for the usual spacing, but no higher than the rounding of f near 0 or 1.
    """
    x, f0, far = problem.x, problem.f0, 2.0**-13 * problem.magnitude * weights
    there, at_0, at_1 = problem.f(x + far), problem.f(x / 1024), problem.f(x + np.abs(weights))
    height = 64 * EPS * np.nanmax([0, min(abs(at_0), 16), abs(at_1) * (abs(at_1) < 16)])
    step = (
        far * min(height / (abs(there - f0) or 1e-300), 1) + 4 * EPS * weights
    )  # f moves by height
    if np.any(np.abs(step) > np.abs(usual)):
        noise = scatter(values := _values(problem, step + usual))
        change = min(4 * EPS * norm(problem.claim), abs(values[-1] - values[0]) / len(POINTS))
        for degree, limit in ((2, height), (1, change)):
            if scatter(values, degree) <= min(4 * noise, limit):  # a cubic fits a curve far better
                return noise
    # After a cast or (y + 1e8) - 1e8, the values of f are multiples of one binary digit.
    digit, top = min(_last_digit(there), _last_digit(f0)), float(np.abs(problem.claim).max())
    is_single = (
        SINGLE / 2 < digit / (abs(f0) or 1) < 4 * SINGLE and _last_digit(top) <= 2.0**-16 * top
    )
    is_narrow = digit < 2 * HALF * abs(there - f0) / norm(weights) / max(problem.extent.max(), 1)
    return digit if is_single or is_narrow else 0.0


def _last_digit(value: float) -> float:
    numerator, denominator = value.as_integer_ratio() if math.isfinite(value) else (0, 1)
    return (numerator & -numerator) / denominator


def _values(problem: Problem, step: Real) -> Real:
    return np.array([problem.f(problem.x + k * step) for k in POINTS])


def with_hidden_cast(problem: Problem) -> Problem:
    """The problem in the precision that f really uses, if f casts x to a narrower dtype."""
    i = int(np.argmax(np.abs(problem.x) * (np.abs(problem.claim) if problem.claim.any() else 1)))
    f = cache(lambda value: problem.f(np.where(np.arange(len(problem.x)) == i, value, problem.x)))

    def jump(at: float) -> float:
        return abs(f(at * (1 + problem.eps[i])) - f(at * (1 - problem.eps[i])))

    def casts(near: float, eps: float) -> bool:
        """Whether f jumps midway between two numbers of that precision, and not at them."""
        mantissa, exponent = math.frexp(near)
        gap = math.copysign(math.ldexp(eps / 2, exponent) or near, near * (0.75 - abs(mantissa)))
        start, steps = round(near / gap) * gap, range(int(0.25 / eps) if is_flat else 0)
        # The output may be rounded too, so go on to a place where it changes.
        start += gap * bisect(steps, False, key=lambda k: f(start + (k + 1) * gap) != f(start))
        midway = jump(start + gap / 2)
        return midway > 64 * noise_floor(problem) and midway > 16 * jump(start)

    value = math.copysign(problem.magnitude[i], problem.x[i])
    is_flat = problem.f0 in (f(value * (1 + SINGLE / 8)), f(value * (1 - SINGLE / 8)))
    for eps in (SINGLE, HALF, BFLOAT):
        # A fixed-point quantiser can have a dtype's stairs at one size of x, but not at half of it.
        if eps > problem.f_eps and casts(value, eps) and casts(value / 2, eps):
            return replace(problem, eps=np.maximum(problem.eps, eps), f_eps=eps)
    return problem


def gradient_jitter(problem: Problem, eps: Real, rng: np.random.Generator) -> Real:
    """How far each entry of grad may be off: 8 times what it moves with the last digits of x.

    The points leave x out, so that a fault or a tie at x itself does not count, and the median
    leaves out a kink between them.
    """
    last_digit = np.ldexp(eps / 2, np.frexp(problem.x)[1]) * (problem.x != 0)
    step = last_digit * rng.choice([-5, -3, -2, 2, 3, 5], len(eps))  # exact, so ties break once
    a, b, c, d = (problem.grad(problem.x + k * step) for k in (1, 2, 3, 4))
    one, two, three = np.abs(b - a), np.abs(c - b), np.abs(d - c)
    median = np.clip(one, np.minimum(two, three), np.maximum(two, three))
    return np.where(np.isfinite(median), 8 * median, 0)


def gradient_rounding(problem: Problem, eps: float, jitter: Real, scale: Real) -> Real:
    """A right entry keeps half its digits, but may be a small difference of larger terms."""
    share, size = min(math.sqrt(eps), max(4 * eps, 1e-3)), np.abs(problem.claim)
    terms = np.minimum(size.max(), (size * problem.magnitude).max() / problem.magnitude)
    # The jitter already holds what cancellation does, unless grad returns a stored value.
    cancelled = min(share, 32 * eps) * np.minimum(terms, scale) if jitter.any() else share * terms
    return np.asarray(share * size + np.minimum(cancelled, 0.1 * scale))
