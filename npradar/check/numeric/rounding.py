"""How much of the roughness of f, and of grad, rounding explains.

Rounding makes f a staircase, and so does a quantiser. Only very narrow stairs count as rounding,
or stairs that lie exactly where a binary format has them, or that shrink with x as a float's do.
"""

import math
from bisect import bisect
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Real
from npradar.check.numeric.problem import BFLOAT, DOUBLE, EPS, HALF, SINGLE, Problem
from npradar.check.numeric.slopes import Line

# The points are uneven, because the rounding errors of evenly spaced values can fall on a line.
POINTS = np.arange(1, 13) + 0.4 * np.sin(np.arange(1, 13) ** 2)
# Stairs narrower than this share of min(|x|, 1) are rounding, as of x + c for c up to 2^14.
NARROW = 2.0**-38
STAIRS = NARROW / 2, 8 * SINGLE  # steps below and above the stairs that may be a hidden rounding
OFFSET = 2.0**-26  # the rounding of x + 1e8; a 24-bit converter is coarser, and stays a quantiser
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
    cancelled, is_measured = _cancellation_noise(problem, weights, usual)
    floor = max(noise_floor(problem), cancelled)
    if is_measured:  # at a wider spacing, which feels all that the usual one does
        return floor
    for step in (usual, narrow / 8 if problem.f_eps < 1e-4 else narrow):
        noise = scatter(values := _values(problem, step))
        limit = norm(problem.claim * step) + 1e-3 * np.ptp(values)
        if not noise > min(limit, _jump_limit(problem, values)) + 8 * floor:
            return max(noise, floor)
    # Real noise, such as an inexact solver's, also shows when one entry moves. Jumps seldom do.
    step = step * (np.arange(len(step)) == np.argmax(np.abs(problem.claim * step)))
    alone = float(np.fmin(scatter(_values(problem, step)), scatter(_values(problem, -step))))
    return min(noise, norm(problem.claim * narrow) + 8 * floor + 4 * alone)


def _cancellation_noise(problem: Problem, weights: Real, usual: Real) -> tuple[float, bool]:
    """The rounding of terms that cancel, as in exp(x) - 1 at a tiny x or in a confident softmax.

    Its stairs are too wide for the usual spacing, but no higher than the rounding of f near 0 or 1.
    """
    x, f0, far = problem.x, problem.f0, 2.0**-13 * problem.magnitude * weights  # eps ** (1 / 4)
    there, at_0, at_1 = problem.f(x + far), problem.f(x / 1024), problem.f(x + np.abs(weights))
    height = 64 * EPS * np.nanmax([0, min(abs(at_0), 16), abs(at_1) * (abs(at_1) < 16)])
    # Over this step f moves by that height, and 1 + x by at least four roundings.
    step = far * min(height / (abs(there - f0) or 1e-300), 1) + 4 * EPS * weights
    if np.any(np.abs(step) > np.abs(usual)):
        noise = scatter(values := _values(problem, step + usual))
        change = min(4 * EPS * norm(problem.claim), abs(values[-1] - values[0]) / len(POINTS))
        for degree, limit in ((2, height), (1, min(change, _jump_limit(problem, values)))):
            if scatter(values, degree) <= min(4 * noise, limit):  # a cubic fits a curve far better
                return noise, True
    # After a cast or (y + 1e8) - 1e8, the values of f are multiples of one binary digit.
    digit, top = min(_last_digit(there), _last_digit(f0)), float(np.abs(problem.claim).max())
    is_single = 0.5 < digit / SINGLE / (abs(f0) or 1) < 4 and _last_digit(top) <= 2.0**-16 * top
    is_narrow = digit < 2 * HALF * abs(there - f0) / norm(weights) / max(problem.extent.max(), 1)
    return digit if is_single or is_narrow else 0.0, False


def _jump_limit(problem: Problem, values: Real) -> float:
    """More scatter than this is a jump: float64's rounding shows between most points, not a few."""
    slopes = np.diff(values) / np.diff(POINTS)  # for noise, their median deviation is its scatter
    return 32 * np.median(abs(slopes - np.median(slopes))) if problem.f_eps < DOUBLE else math.inf


def _last_digit(value: float) -> float:
    numerator, denominator = value.as_integer_ratio() if math.isfinite(value) else (0, 1)
    return (numerator & -numerator) / denominator


def _values(problem: Problem, step: Real) -> Real:
    return np.array([problem.f(problem.x + k * step) for k in POINTS])


def with_hidden_rounding(problem: Problem) -> Problem:
    """The problem in the precision that f really uses, if f is seen to round away digits of x."""
    i = int(np.argmax(np.abs(problem.x) * (np.abs(problem.claim) if problem.claim.any() else 1)))
    entry = np.arange(len(problem.x)) == i
    f = cache(lambda value: problem.f(np.where(entry, value, problem.x)))
    value, floor = math.copysign(problem.magnitude[i], problem.x[i]), noise_floor(problem)
    rounds = partial(_rounds, f, problem.eps[i], floor)
    # A fixed-point quantiser can have a dtype's stairs at one size of x, but not at half of it.
    dtypes = [eps for eps in (SINGLE, HALF, BFLOAT) if eps > problem.f_eps]
    eps = next((eps for eps in dtypes if rounds(value, eps) and rounds(value / 2, eps)), 0.0)
    if not eps and problem.f_eps < DOUBLE:
        short, long = (np.array([f(value * (1 - t)), f(value * (1 + t))]) for t in STAIRS)
        rises = (long - problem.f0) * STAIRS[0] / STAIRS[1]  # over the short step, without stairs
        if abs(np.diff(short) - np.diff(rises)) > 8 * floor + np.abs(rises).sum() / 16:
            grids = [eps for eps in 2.0 ** np.arange(-42, -23) if eps * abs(value) < 2 * OFFSET]
            eps = next((eps for eps in grids if rounds(value, eps)), 0.0)
            eps = eps or SINGLE * _rounds_to_single(problem, entry * value)
    return replace(problem, eps=np.maximum(problem.eps, eps), f_eps=max(problem.f_eps, eps))


def _rounds(f: Line, digit: float, floor: float, near: float, eps: float) -> bool:
    """Whether f jumps midway between two numbers of precision ``eps``, and not at them."""
    mantissa, exponent = math.frexp(near)
    gap = math.copysign(math.ldexp(eps / 2, exponent) or near, near * (0.75 - abs(mantissa)))
    start, steps = round(near / gap) * gap, range(int(0.25 / eps))
    # The output may be rounded too, so go on to a place where it changes.
    if eps >= SINGLE and f((start + gap / 2) * (1 + digit)) == f(near) == f(start + gap):
        start += gap * bisect(steps, False, key=lambda k: f(start + (k + 1) * gap) != f(start))
    jumps = (abs(f(at * (1 + digit)) - f(at * (1 - digit))) for at in (start + gap / 2, start))
    return (midway := next(jumps)) > 64 * floor and midway > 16 * next(jumps)


def _rounds_to_single(problem: Problem, direction: Real) -> bool:
    """Whether f's stairs shrink with x, as those of float32 do and those of a quantiser do not."""
    step, sizes = 4 * SINGLE * direction, (1, 2.0**-16, 2.0**-22)
    rows = [_values(replace(problem, x=size * problem.x), size * step) for size in sizes]
    shares = [float(scatter(row) / np.ptp(row)) for row in rows]
    # x itself in float32 gives about 0.005 each time. A fixed step or noise would grow 64-fold.
    is_steady = shares[1] / 4 < shares[2] < 4 * shares[1]
    return is_steady and all(1e-4 < share < 0.05 for share in shares)


def gradient_jitter(problem: Problem, eps: Real, rng: np.random.Generator) -> Real:
    """How far each entry of grad may be off: 8 times what it moves with the last digits of x.

    The points leave x out, so that a fault or a tie at x itself does not count, and the median
    leaves out a kink between them.
    """
    last_digit = np.ldexp(eps / 2, np.frexp(problem.x)[1]) * (problem.x != 0)
    step = last_digit * rng.choice([-5, -3, -2, 2, 3, 5], len(eps))  # exact, so ties break once
    moves = np.diff([problem.grad(problem.x + k * step) for k in (1, 2, 3, 4)], axis=0)
    median = np.median(np.abs(moves), axis=0)
    return np.where(np.isfinite(median), 8 * median, 0)


def gradient_rounding(problem: Problem, eps: float, jitter: Real, scale: Real) -> Real:
    """A right entry keeps half its digits, but may be a small difference of larger terms."""
    share, size = min(math.sqrt(eps), max(4 * eps, 1e-3)), np.abs(problem.claim)
    terms = np.minimum(size.max(), (size * problem.magnitude).max() / problem.magnitude)
    # The jitter already holds what cancellation does, unless grad returns a stored value.
    cancelled = min(share, 32 * eps) * np.minimum(terms, scale) if jitter.any() else share * terms
    return np.asarray(share * size + np.minimum(cancelled, 0.1 * scale))
