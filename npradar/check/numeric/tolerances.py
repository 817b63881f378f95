"""What each entry of a gradient is compared with: its scale, and what its rounding may be."""

import math
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.numeric.problem import BFLOAT, DOUBLE, HALF, SINGLE, TOLERANCE, Problem
from npradar.check.numeric.slopes import Prober


class Tolerances(NamedTuple):
    scale: Real  # an entry passes if it is right to within TOLERANCE times this
    rounding: Real  # it fails only if it is off by more than this
    wide_rounding: Real  # the same for the gradient at a float64 copy of x
    vanishes: Array  # whether its whole array is zero but for rounding


def find_tolerances(own: Problem, prober: Prober, eps: float, rtol: float) -> Tolerances:
    """For ``own`` gradient, of precision ``eps``. The prober may work in float64."""
    jitter = _jitter(own, np.maximum(own.eps, prober.problem.eps), prober.rng)
    borrowed = _borrowed_scales(own, prober, jitter, eps)
    vanishes = borrowed > 0
    largest = np.where(vanishes, borrowed, own.largest(own.gradient))
    inexact = rtol * largest + vanishes * own.array_max(own.gradient)

    # An entry's scale is its own size. A small entry has a floor, which rises with the noise in f
    # (in float64, to 1e-3 of f across x) and with rtol, but never with a few huge entries.
    size = np.abs(own.gradient)
    measurable = 1e13 * prober.noise / own.extent + 4 * inexact / TOLERANCE
    floor = np.minimum(np.maximum(measurable, own.small_slope), own.large_slope)
    scale = np.where(vanishes, borrowed, np.maximum(size, floor))

    # A right entry keeps half its digits, but may be a small difference of larger terms.
    # The jitter already holds what cancellation does, unless grad returns a stored value.
    share = min(math.sqrt(eps), max(4 * eps, 1e-3), 2 * BFLOAT)
    terms = np.minimum(size.max(), (size * own.magnitude).max() / own.magnitude)
    terms = np.where(own.is_steep_padding, largest, terms)
    cancelled = min(share, 32 * eps) * np.minimum(terms, largest) if jitter.any() else share * terms
    cancelled = np.minimum(cancelled, 0.1 * largest)
    underflow = 2.0**-24 if eps == HALF else 0.0  # float16 has no smaller number
    rounding = share * size + underflow + inexact + cancelled + jitter
    if prober.problem.f_eps >= own.f_eps:
        return Tolerances(scale, rounding, rounding, vanishes)

    # An entry that follows digits which x's dtype lacks is computed in more than that dtype.
    is_wide = prober.problem.grad(own.x * (1 + own.eps / 1024)) != prober.problem.gradient
    terms = np.minimum(own.large_slope, np.abs(own.gradient * own.x).max() / own.magnitude)
    cancelled = np.minimum(cancelled, min(share, 32 * eps) * terms)
    finer = share * size + underflow + inexact + cancelled + jitter * min(SINGLE / eps, 1)
    wide_rounding = np.where(is_wide & ~vanishes, finer, rounding)
    # Where a layer saturates, a small entry carries the rounding of the ordinary ones.
    return Tolerances(scale, rounding + 8 * eps * own.large_slope, wide_rounding, vanishes)


def _jitter(problem: Problem, eps: Real, rng: np.random.Generator) -> Real:
    """How far each entry of grad may be off: 8 times what it moves with the last digits of x.

    The points leave x out, so that a fault or a tie at x itself does not count, and the median
    leaves out a kink between them.
    """
    last_digit = np.ldexp(eps / 2, np.frexp(problem.x)[1]) * (problem.x != 0)
    step = last_digit * rng.choice([-5, -3, -2, 2, 3, 5], len(eps))  # exact, so ties break once
    moves = np.diff([problem.grad(problem.x + k * step) for k in (1, 2, 3, 4)], axis=0)
    median = np.median(np.abs(moves), axis=0)
    return np.where(np.isfinite(median), 8 * median, 0)


def _borrowed_scales(own: Problem, prober: Prober, jitter: Real, eps: float) -> Real:
    """A scale from f for each array whose gradient is zero but for rounding, and 0 elsewhere."""
    sizes, noise, scales = own.array_max(own.gradient), own.array_max(jitter), 0 * jitter
    largest = float(own.large_slope.max())
    # Rounding noise changes wholly with the last digits of x. A constant can only be too small.
    may_vanish = sizes <= np.where(noise > 0, noise, 32 * eps * sizes.max())
    for array in (array for array in own.arrays if may_vanish[array.start]):
        size, is_noisy = sizes[array.start], noise[array.start] > 0
        borrowed, least_measurable = _scale_from_f(prober, array, largest, is_noisy)
        # A constant that is too small to be measured may be a real gradient, and a wrong one.
        may_be_real = 0 < size < least_measurable and jitter.any() and not is_noisy
        if size < TOLERANCE * borrowed and not may_be_real:
            scales[array] = borrowed
    return scales


def _scale_from_f(prober: Prober, array: slice, largest: float, noisy: bool) -> tuple[float, float]:
    """A scale for an array whose gradient is zero, and the least slope that would show in it.

    At a minimum the scale is the average slope of f over a long step. If f does not depend on the
    array, as on a bias before batch norm, it is ``largest``.
    """
    indices = np.arange(array.start, array.stop)
    weights, extent = prober.random_weights(indices), float(prober.problem.extent[indices[0]])
    line, rises, scale = prober.line(indices, weights), [], largest
    for step in (extent / 16, extent, 4 * max(extent, 1)):
        rises.append(np.fmax(abs(line(step)), abs(line(-step))))
        if rises[-1] > 1e4 * prober.noise:  # more than the noise can grow over that step
            scale = rises[-1] / step / len(indices)
            break
    if np.max(rises) <= 4 * prober.noise or (noisy and scale != largest):
        return scale, 64 * prober.noise / step
    ratio = 32 if prober.problem.f_eps < DOUBLE else 2
    slope = prober.probe(indices, weights, max(prober.noise / extent, 1e-300), ratio)
    # Jumps as close together as float16's may be rounding, and hide a slope.
    entries = prober.line(indices, weights * prober.problem.magnitude[indices] * HALF)
    has_jumps = entries(1) * entries(-1) < -((scale * extent * HALF / 64) ** 2)
    is_zero = abs(slope.sharper.value) <= slope.sharper.error and not has_jumps
    return (scale if is_zero or slope.is_kink else 0.0), 16 * slope.sharper.error
