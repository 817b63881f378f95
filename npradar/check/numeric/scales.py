"""The scale on which each array's gradient is judged."""

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.numeric.probes import Prober
from npradar.check.numeric.problem import DOUBLE, HALF, TOLERANCE


def find_scales(prober: Prober, claim: Real, jitter: Real, eps: float) -> tuple[Real, Array]:
    """For each entry, its array's scale, and whether that array's gradient vanishes.

    The scale is the array's largest entry, unless that is zero but for rounding.
    """
    problem = prober.problem
    scale, vanishes = problem.array_max(claim), np.zeros(len(claim), bool)
    largest, noise = float(scale.max()), problem.array_max(jitter)
    # Rounding noise changes wholly with the last digits of x. A constant can only be too small.
    may_vanish = scale <= np.where(noise > 0, noise, 32 * eps * largest)
    for array in (array for array in problem.arrays if may_vanish[array.start]):
        size, noisy = scale[array.start], noise[array.start] > 0
        borrowed, unseen = _scale_from_f(prober, array, largest, noisy)
        # A constant that is too small to be measured may be a real gradient, and a wrong one.
        if (noisy or not 0 < size < unseen or not jitter.any()) and size < TOLERANCE * borrowed:
            scale[array], vanishes[array] = borrowed, True
    return scale, vanishes


def _scale_from_f(prober: Prober, array: slice, largest: float, noisy: bool) -> tuple[float, float]:
    """A scale for an array whose gradient is zero, and the slope that could go unseen in it.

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
    # Stairs no wider than float16's may be rounding, and hide a slope.
    entries = prober.line(indices, weights * prober.problem.magnitude[indices] * HALF)
    is_stairs = entries(1) * entries(-1) < -((scale * extent * HALF / 64) ** 2)
    is_zero = abs(slope.sharper.value) <= slope.sharper.error and not is_stairs
    return (scale if is_zero or slope.is_kink else 0.0), 16 * slope.sharper.error
