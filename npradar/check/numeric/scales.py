"""The scale on which each array's gradient is judged."""

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.numeric.probes import Prober
from npradar.check.numeric.problem import HALF, TOLERANCE
from npradar.check.numeric.rounding import NARROW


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
        size = scale[array.start]
        borrowed, unseen = _scale_from_f(prober, np.arange(array.start, array.stop), largest)
        # A constant that is too small to be measured may be a real gradient, and a wrong one.
        is_noise = not size or noise[array.start] or unseen < size or not jitter.any()
        if is_noise and size < TOLERANCE * borrowed:
            scale[array], vanishes[array] = borrowed, True
    return scale, vanishes


def _scale_from_f(prober: Prober, indices: Array, largest: float) -> tuple[float, float]:
    """A scale for an array whose gradient is zero, and the slope that could go unseen in it.

    At a minimum the scale is the average slope of f over a long step. If f does not depend on the
    array, as on a bias before batch norm, it is ``largest``.
    """
    weights, extent = prober.random_weights(indices), float(prober.problem.extent[indices[0]])
    line, rises = prober.line(indices, weights), []
    for step in (extent / 16, extent, 4 * max(extent, 1)):
        rises.append(np.fmax(abs(line(step)), abs(line(-step))))
        if rises[-1] > 1e4 * prober.noise:  # more than the noise can grow over that step
            average, t = rises[-1] / step / len(indices), 4 * HALF * extent / len(indices)
            # Stairs no wider than float16's may be rounding, and hide a slope: give no scale.
            climbs = line(t) * line(-t) < 0 and abs(line(t)) > TOLERANCE * average * t
            return (0.0 if climbs and line(NARROW * extent) == 0 else average), np.inf
    if np.max(rises) <= 4 * prober.noise:
        return largest, 64 * prober.noise / step
    slope = prober.measure(indices, weights, max(prober.noise / extent, 1e-300), 4).sharper
    return (largest if abs(slope.value) <= slope.error else abs(slope.value)), 16 * slope.error
