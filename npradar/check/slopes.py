"""Numerical slopes that come with their own error bars, so that no step size has to be chosen."""

import math
from collections.abc import Callable

import numpy as np

Line = Callable[[float], float]  # t -> f(x + t d), or NaN where f is undefined


def rounding_noise(line: Line, eps: float) -> float:
    """The size of f's rounding errors, from fourth differences of closely spaced values.

    The spacing widens until the values change, which reveals any coarser arithmetic inside f.
    """
    spacing, noise = 16.3 * eps, 0.0
    widened = False
    while spacing < 0.01:
        values = np.array([line(k * spacing) for k in range(1, 21)])
        if not np.isfinite(values).all():
            break
        changing = int(np.count_nonzero(np.diff(values))) >= 16
        noise = max(noise, float(np.quantile(np.abs(np.diff(values, 4)), 0.7)) / math.sqrt(70))
        if changing and (widened or spacing < 20 * eps):
            break
        widened, spacing = changing, 31 * spacing
    return noise


def one_sided_slope(
    line: Line, f0: float, noise: float, first: float, last: float
) -> tuple[float, float]:
    """The slope just to the right of t = 0, and a bound on its error.

    Steps grow fourfold from ``first``. Small ones suffer from noise and large ones from
    curvature, so the error bound falls and then rises. Starting small means that a nearby kink or
    a rapid oscillation cannot deceive it.
    """
    best, best_error = 0.0, math.inf
    quotients: list[float] = []
    previous, t = None, first
    while t <= last:
        quotients.append((line(t) - f0) / t)
        if not math.isfinite(quotients[-1]):
            break
        if len(quotients) >= 3:
            # Richardson: cancel the error terms in t, then in t^2.
            q0, q1, q2 = quotients[-3:]
            fine, coarse = (4 * q0 - q1) / 3, (4 * q1 - q2) / 3
            slope = (16 * fine - coarse) / 15
            if previous is not None:
                error = 16 * noise / (t / 16) + 2 * abs(slope - fine) + abs(slope - previous)
                if abs(slope - best) > error + best_error or error > 4 * best_error:
                    break
                if error < best_error:
                    best, best_error = slope, error
                if error < 1e-9 * abs(slope):
                    break
            previous = slope
        t *= 4
    return best, best_error
