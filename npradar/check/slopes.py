"""Numerical slopes that come with their own error bars, so that no step size has to be chosen."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from npradar.arrays import Real

Line = Callable[[float], float]  # t -> f(x + t d) - f(x), or NaN where f is undefined


class Slope(NamedTuple):
    value: float = 0.0
    error: float = math.inf
    step: float = 0.0  # the shortest step behind the value
    reach: float = 0.0  # the longest step that was tried


class _Fit:
    """Least squares on fixed basis functions."""

    def __init__(self, basis: Real) -> None:
        self.basis, self.inverse = basis, np.linalg.pinv(basis)
        self.gain = np.linalg.norm(self.inverse, axis=1)  # each coefficient's response to noise

    def __call__(self, values: Real) -> tuple[Real, float]:
        """The coefficients, and the standard deviation of what they leave."""
        coefficients = self.inverse @ values
        rows, columns = self.basis.shape
        left = math.hypot(*(values - self.basis @ coefficients))
        return coefficients, left / math.sqrt(rows - columns)


# Uneven, because the rounding errors of evenly spaced values can fall on a line.
_RAY = np.arange(1, 17) + 0.4 * np.sin(np.arange(1, 17) ** 2)
_CUBIC = _Fit(polyvander(_RAY / 16, 3))
_SPAN = np.concatenate([-_RAY[::-1], [0], _RAY]) / 16
_SMOOTH = [_Fit(polyvander(_SPAN, degree)) for degree in (2, 4, 6, 8)]
_KINKED = [_Fit(np.column_stack([fit.basis, np.abs(_SPAN)])) for fit in _SMOOTH]


def rounding_noise(line: Line, eps: float, floor: float) -> float:
    """The scatter of closely spaced values about a cubic, or NaN if f is undefined there.

    Coarser arithmetic inside f makes it a staircase, so the spacing widens until stairs are felt.
    """

    def scatter(spacing: float) -> tuple[float, bool]:
        values = np.array([line(t) for t in spacing * _RAY])
        return _CUBIC(values)[1], len(set(values)) > 10

    spacing = eps * (2 if eps > 1e-4 else 8)
    noise, smooth = scatter(spacing)
    if not math.isfinite(noise):
        return math.nan
    noise = max(noise, floor)
    stair = jump(line, 0.01, eps, noise)
    if smooth and not stair:
        return noise
    while spacing < 1e-3:
        spacing *= 16
        coarse, changing = scatter(spacing)
        if changing and coarse > stair / 8:
            # One more widening lets every entry cross several stairs. A lone jump is no staircase.
            again = scatter(4 * spacing)[0]
            if not stair or again > stair / 8:
                return max(noise, coarse, min(again, 4 * coarse))
    return noise if smooth else max(noise, stair / 2)


def jump(line: Line, end: float, width: float, noise: float) -> float:
    """The height of a discontinuity between 0 and ``end``, or 0 if none stands above the noise.

    Zoom in on the quarter that rises least like the others. Only a jump keeps its height.
    """
    start, low, high = 0.0, 0.0, line(end)
    before = height = math.inf
    while end - start > 16 * width:
        ts = np.linspace(start, end, 5)
        values = np.array([low, *map(line, ts[1:4]), high])
        rises = np.diff(values)
        odd = np.abs(rises - np.sort(rises)[1:3].mean())
        i = int(np.argmax(odd))
        start, end, low, high = ts[i], ts[i + 1], values[i], values[i + 1]
        before, height = height, float(odd[i])
        if not height > 16 * noise:
            return 0.0
    return height if 0.7 * before < height < 1.4 * before else 0.0


def one_sided_slope(
    line: Line, noise: float, eps: float, first: float, last: float, enough: Callable[[Slope], bool]
) -> Slope:
    """The slope just to the right of t = 0.

    Steps grow fourfold from ``first``. Short ones suffer from noise and long ones from
    curvature, so the error bar falls and then rises. Starting short means that a nearby kink or a
    rapid oscillation cannot deceive it. ``eps`` is the relative rounding of a change in f.
    """
    best, t = Slope(), first
    quotients: list[float] = []
    while t <= last:
        quotients.append(line(t) / t)
        if not math.isfinite(quotients[-1]):
            break
        if len(quotients) >= 4:
            # Richardson: cancel the error terms in t and t^2, for the shorter and longer three.
            q0, q1, q2, q3 = quotients[-4:]
            slope, longer = (64 * q0 - 20 * q1 + q2) / 45, (64 * q1 - 20 * q2 + q3) / 45
            rounding, bending = 8 * noise / (t / 64), 2 * abs(slope - longer)
            found = [Slope(slope, rounding + bending, t / 64)]
            # Plain quotients need less room, so they do better between kinks.
            for near, far, step in ((q0, q1, t / 64), (q1, q2, t / 16), (q2, q3, t / 4)):
                found.append(Slope(near, 6 * noise / step + 2 * abs(near - far), step))
                if abs(near - far) > 8 * noise / step:
                    break
            for new in found:
                if new.error < best.error and abs(new.value - best.value) <= new.error + best.error:
                    best = new
            if bending > 4 * rounding + 64 * eps * abs(slope) or enough(best):
                break
        t *= 4
    return best._replace(reach=min(t, last))


def fitted_slope(line: Line, noise: float, first: float, last: float, goal: float) -> Slope:
    """The slope of a smooth f, from polynomials through many points on both sides.

    It costs far more than a one-sided slope, and sees through far more noise.
    """
    best, t = Slope(), first
    while t <= last and best.error > goal:
        values = np.array([line(s) for s in t * _SPAN])
        found = []
        for smooth, finer, kinked in zip(_SMOOTH, _SMOOTH[1:], _KINKED, strict=False):
            coefficients, scatter = smooth(values)
            if scatter <= 2 * noise:
                error = 4 * max(noise, scatter) * smooth.gain[1]
                error += abs(coefficients[1] - finer(values)[0][1])
                error += abs(kinked(values)[0][-1])  # half the change of slope at a hidden kink
                found.append(Slope(float(coefficients[1] / t), float(error / t), t, t))
        new = min(found, key=lambda slope: slope.error, default=None)
        if new is None or abs(new.value - best.value) > new.error + best.error:
            break
        best, t = min(best, new, key=lambda slope: slope.error), 3 * t
    return best
