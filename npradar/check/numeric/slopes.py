"""The slope of f along one direction, with an error bar, and how the gradient compares with it.

A difference quotient has two errors. The noise in f adds about noise / step. Curvature or a jump
adds an error that grows with the step, and shows as a change at the next longer step. So start from
a step so short that noise dominates, and lengthen it only while each error bar overlaps all the
earlier ones. A step across a wrapped phase disagrees with the shorter ones, and is never used.
This is the rule of intersecting confidence intervals, on Richardson's extrapolations.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Array, Real
from npradar.check.numeric.problem import BFLOAT, DOUBLE, SINGLE, TOLERANCE, Problem
from npradar.check.numeric.rounding import (
    POINTS,
    noise_floor,
    rounding_noise,
    scatter,
    with_hidden_rounding,
)

Line = Callable[[float], float]  # t -> f(x + t d) - f(x), or NaN where f is undefined
NOISE_BAR = 6  # a difference of two values has sqrt(2) times the noise; this is four times that
MARGIN = 4  # error bars by which a gradient must miss a slope to be called wrong
QUICK = 256  # a ratio of steps that gains five digits in three steps, if f is smooth
FAR = QUICK, 16  # each ratio reuses the steps of the one before
SHARP = 4e-9  # the error bar to aim at in float64, so that a gradient 1e-7 off is well outside it
CLOSE = 4, 2  # for an f that is rough or sharply curved, or that contradicts the gradient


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


class Probe(NamedTuple):
    """The slopes on both sides along a direction, which is ``weights`` at ``indices``."""

    indices: Array
    weights: Real
    size: float  # the scale that its errors are compared with
    predicted: float  # the slope according to the gradient
    allowance: float  # how much of a difference the gradient's own rounding would explain
    left: Slope
    right: Slope
    confounder: str = ""  # what else could explain a mismatch: kink, rounding, jumps or bend

    def within(self, array: slice) -> bool:
        return bool(array.start <= self.indices.min() and self.indices.max() < array.stop)

    @property
    def is_kink(self) -> bool:
        return abs(self.right.value - self.left.value) > 2 * (self.left.error + self.right.error)

    @property
    def slopes(self) -> list[float]:
        """The left and the right one. Where only one was measured, it stands for both."""
        sides = self.left, self.right
        return [(side if math.isfinite(side.error) else self.sharper).value for side in sides]

    @property
    def distance(self) -> float:
        """How far the gradient's slope lies outside the two that were measured."""
        return max(min(self.slopes) - self.predicted, self.predicted - max(self.slopes), 0)

    @property
    def sharper(self) -> Slope:
        return min(self.left, self.right, key=lambda side: side.error)

    @property
    def miss(self) -> float:
        return abs(self.predicted - self.sharper.value)

    @property
    def agrees(self) -> bool:
        return self.bound <= 2 * self.sharper.error + self.allowance

    @property
    def limits(self) -> tuple[float, float]:
        """A right gradient gives a slope between these."""
        sides = [side for side in (self.left, self.right) if math.isfinite(side.error)]
        if not sides or self.confounder:
            return -math.inf, math.inf
        low = min(side.value - MARGIN * side.error for side in sides)
        high = max(side.value + MARGIN * side.error for side in sides)
        return low - self.allowance, high + self.allowance

    @property
    def is_wrong(self) -> bool:
        low, high = self.limits
        return not low <= self.predicted <= high

    @property
    def bound(self) -> float:
        """How far from a true slope the gradient can be. At a kink, all between two are true."""
        if self.is_kink and self.distance == 0:
            return min(self.miss + self.sharper.error, max(self.left.error, self.right.error))
        return min(
            abs(self.predicted - side.value) + side.error for side in (self.left, self.right)
        )


def _sharpened(probe: Probe, line: Line, steps: Steps) -> Probe:
    """Gain the last digits of a smooth slope, by extrapolating from longer steps."""
    old, goal = probe.sharper, SHARP * probe.size
    if probe.left != probe.right or not old.error < TOLERANCE * probe.size / 8:
        return probe
    first = NOISE_BAR * steps.noise / goal / 2  # the shortest step whose noise is within the goal
    new = _slope(line, steps._replace(first=first, ratio=4, goal=goal), 0)
    if new.error > goal:  # f curves over that step, and more steps are needed to cancel it
        new = _slope(line, steps._replace(first=first / 16, ratio=4, goal=goal), 0)
    is_better = new.error < old.error and abs(new.value - old.value) <= old.error + new.error
    return probe._replace(left=new, right=new) if is_better else probe


class Prober:
    """Takes probes at the problem's x. ``allowance`` is the gradient's rounding, entry by entry."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        problem = with_hidden_rounding(problem)
        self.problem, self.rng, self.allowance = problem, rng, 0 * problem.x
        everything, self.on_edge = np.arange(len(problem.x)), False
        if math.isnan(noise := rounding_noise(problem, self.random_weights(everything) / 2)):
            self.on_edge = True  # of f's domain, so that steps must go inwards
            noise = rounding_noise(problem, self.random_weights(everything) / 2)
        self.noise = noise if math.isfinite(noise) else noise_floor(problem)

    def at(self, x: Real, gradient: Real) -> "Prober":
        """A prober for a point close by."""
        moved, f0 = copy.copy(self), self.problem.f(x)
        moved.problem = replace(self.problem, x=x, f0=f0, f_size=abs(f0), gradient=gradient)
        moved.noise = max(self.noise, noise_floor(moved.problem))
        return moved

    def random_weights(self, indices: Array) -> Real:
        """Between 1 and 2 in size, so that an error in any one entry shows at least in full."""
        draws = self.rng.uniform(-1, 1, len(indices))
        if self.on_edge:
            return np.where(self.problem.x[indices] > 0, -1 - np.abs(draws), 1 + np.abs(draws))
        return draws + np.copysign(1, draws)

    def line(self, indices: Array, weights: Real) -> Line:
        problem, direction = self.problem, np.bincount(indices, weights, len(self.problem.x))
        return cache(lambda t: problem.f(problem.x + t * direction) - problem.f0)

    def probe(self, indices: Array, weights: Real, size: float, *ratios: int) -> Probe:
        """Try ever closer steps, until the error bar is an eighth of the tolerance.

        Steps far apart may only confirm the gradient. The ratio QUICK has error bars of 10%, 4e-4
        and 2e-6 of ``size``. Close steps start from the shortest that moves x.
        """
        problem, line = self.problem, self.line(indices, weights)
        size_of_x, longest = float(problem.extent[indices].max()), float(np.abs(weights).max())
        extent, last = size_of_x / longest, 4 * max(size_of_x, 1) / longest
        shortest = float(self._last_digits(indices, weights).min())
        gradient, allowance = problem.gradient[indices], self.allowance[indices] * weights
        # Rounding errors may be independent, or all be the same share of their entries.
        rounding = norm(allowance) + abs(float(allowance @ np.sign(gradient)))
        for ratio in ratios or FAR + CLOSE:
            first, goal = min(30 * self.noise / size, 1e300), 1e-5 * size
            if is_close := ratio not in FAR:
                first, goal = 2.0**-24 * min(first, problem.f_eps * extent), 1e-10 * size
            steps = Steps(max(first, shortest, 1e-300), last, ratio, self.noise, goal)
            left, right = both_slopes(line, steps, extent)
            probe = Probe(indices, weights, size, float(gradient @ weights), rounding, left, right)
            is_limit = probe.sharper.error > max(SHARP * size, np.abs(allowance).max() / 8)
            if probe.agrees and is_limit and problem.f_eps < DOUBLE and not (ratios or is_close):
                probe = _sharpened(probe, line, steps._replace(last=extent))
            agrees = probe.agrees
            if (is_close or agrees) and probe.sharper.error <= TOLERANCE * size / 8:
                break
            if is_close or (agrees and probe.sharper.error < size):  # shorter steps add nothing
                shortest = max(shortest, min(left.step, right.step) / 256 if is_close else first)
        return probe

    def confounder(self, probe: Probe) -> str:
        """Why a wrong probe may not be the gradient's fault, or "" if it is."""
        # The gradient may be the average slope over jumps that a narrower dtype makes inside f.
        if len(probe.indices) == 1 and self._averages_jumps(probe, SINGLE):
            return "rounding"
        narrow = 2 * SINGLE + min(512 * self.problem.f_eps, BFLOAT / 2)
        if self._averages_jumps(probe, narrow if probe.sharper.value else BFLOAT):
            return "jumps"
        return "bend" if self._bends_within_step(probe) else ""

    def _bends_within_step(self, probe: Probe) -> bool:
        """Whether the shortest step that could show the mismatch does not, or changes grad."""
        problem = self.problem
        direction = np.bincount(probe.indices, probe.weights, len(problem.x))

        @cache
        def slope(t: float) -> float:
            return float(problem.grad(problem.x + t * direction)[probe.indices] @ probe.weights)

        # Start from the very next numbers, as a fault at x alone is no bend.
        digits = 2 * self._last_digits(probe.indices, probe.weights).max()
        nearest = max(digits, 1e-300 if problem.f_eps < DOUBLE else 1e-37)
        step = max(32 * self.noise / probe.miss, 4 * nearest)
        line = self.line(probe.indices, probe.weights)
        misses = (abs(line(t) / t - probe.predicted) for t in (step / 3, -step / 3))
        if probe.sharper.step > 16 * step and min(misses) < probe.distance / 4:
            return True
        curvature = 1e-4 * min(probe.size, abs(probe.predicted))  # that much is ordinary
        ends = step * np.array([1, -1, 0.7, -0.45, 0.3])  # uneven, as one may be a period of f
        changes = (abs(slope(t) - slope(math.copysign(nearest, t))) for t in ends)
        return any(change > probe.miss / 8 + curvature for change in changes)

    def _averages_jumps(self, probe: Probe, width: float) -> bool:
        """Whether the gradient is right if all roughness up to this relative width is noise."""
        problem, line = self.problem, self.line(probe.indices, probe.weights)
        widths = width * problem.extent[probe.indices] + 4 * problem.f_eps
        points = float(np.median(widths / np.abs(probe.weights))) * POINTS
        values = min((np.array([*map(line, side)]) for side in (points, -points)), key=scatter)
        coarse = copy.copy(self)
        coarse.noise = max(scatter(values), self.noise)
        is_curve = probe.sharper.value != 0 and scatter(values, 1) > 4 * coarse.noise
        return not (is_curve or coarse.probe(*probe[:3], 4).is_wrong)

    def _last_digits(self, indices: Array, weights: Real) -> Real:
        """For each entry, the step that moves it by its last digit."""
        return np.abs(self.problem.eps[indices] * self.problem.x[indices] / weights)
