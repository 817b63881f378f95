"""Measuring the slope of f along one direction, and comparing the gradient with it."""

import copy
import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2 as norm

from npradar.arrays import Array, Real
from npradar.check.numeric.problem import BFLOAT, SINGLE, TOLERANCE, Problem
from npradar.check.numeric.rounding import POINTS, noise_floor, rounding_noise, scatter
from npradar.check.numeric.slopes import Line, Slope, Steps, both_slopes

MARGIN = 4  # error bars by which a gradient must miss a slope to be called wrong
QUICK = 256  # a ratio of steps that gains five digits in three steps, if f is smooth
FAR = QUICK, 16  # each ratio reuses the steps of the one before
CLOSE = 4, 2  # for an f that is rough or sharply curved, or that contradicts the claim


class Probe(NamedTuple):
    """The slopes on both sides along a direction, which is ``weights`` at ``indices``."""

    indices: Array
    weights: Real
    size: float  # the scale that its errors are compared with
    claimed: float  # the slope according to the gradient
    allowance: float  # how much of a difference the gradient's own rounding would explain
    left: Slope
    right: Slope
    doubt: str = ""  # why a mismatch may not be the gradient's fault

    def within(self, array: slice) -> bool:
        return bool(array.start <= self.indices.min() and self.indices.max() < array.stop)

    @property
    def is_kink(self) -> bool:
        return abs(self.right.value - self.left.value) > 2 * (self.left.error + self.right.error)

    @property
    def sharper(self) -> Slope:
        return min(self.left, self.right, key=lambda side: side.error)

    @property
    def miss(self) -> float:
        return abs(self.claimed - self.sharper.value)

    @property
    def limits(self) -> tuple[float, float]:
        """A right gradient gives a slope between these."""
        sides = [side for side in (self.left, self.right) if math.isfinite(side.error)]
        if not sides or self.doubt:
            return -math.inf, math.inf
        low = min(side.value - MARGIN * side.error for side in sides)
        high = max(side.value + MARGIN * side.error for side in sides)
        return low - self.allowance, high + self.allowance

    @property
    def is_wrong(self) -> bool:
        low, high = self.limits
        return not low <= self.claimed <= high

    @property
    def bound(self) -> float:
        """How far from a true slope the claim can be. At a kink, all between the two are true."""
        if self.is_kink and (self.claimed < self.left.value) != (self.claimed < self.right.value):
            return min(self.miss + self.sharper.error, max(self.left.error, self.right.error))
        return min(abs(self.claimed - side.value) + side.error for side in (self.left, self.right))


class Prober:
    """Takes probes at the problem's x. ``allowance`` is the rounding of each entry of the claim."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.allowance = problem, rng, np.zeros(len(problem.x))
        everything, self.on_edge = np.arange(len(problem.x)), False
        if math.isnan(noise := rounding_noise(problem, self.random_weights(everything) / 2)):
            self.on_edge = True  # of f's domain, so that steps must go inwards
            noise = rounding_noise(problem, self.random_weights(everything) / 2)
        self.noise = noise if math.isfinite(noise) else noise_floor(problem)

    def at(self, x: Real, claim: Real) -> "Prober":
        """A prober for a point close by."""
        moved, f0 = copy.copy(self), self.problem.f(x)
        moved.problem = replace(self.problem, x=x, f0=f0, f_size=abs(f0), claim=claim)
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

        Steps far apart may only confirm the claim. The ratio QUICK has error bars of 10%, 4e-4 and
        2e-6 of ``size``. Close steps start from the shortest that moves x.
        """
        problem, line = self.problem, self.line(indices, weights)
        size_of_x, longest = float(problem.extent[indices].max()), float(np.abs(weights).max())
        extent, last = size_of_x / longest, 4 * max(size_of_x, 1) / longest
        shortest = float(self._last_digits(indices, weights).min())
        claim, allowance = problem.claim[indices], self.allowance[indices] * weights
        # Rounding errors may be independent, or all be the same share of their entries.
        rounding = norm(allowance) + abs(float(allowance @ np.sign(claim)))
        for ratio in ratios or FAR + CLOSE:
            first, goal = min(30 * self.noise / size, 1e300), 1e-5 * size
            if is_close := ratio not in FAR:
                first, goal = 2.0**-24 * min(first, problem.f_eps * extent), 1e-10 * size
            steps = Steps(max(first, shortest, 1e-300), last, ratio, self.noise, goal)
            left, right = both_slopes(line, steps, extent)
            probe = Probe(indices, weights, size, float(claim @ weights), rounding, left, right)
            agrees = probe.bound <= 2 * probe.sharper.error + probe.allowance
            if (is_close or agrees) and probe.sharper.error <= TOLERANCE * size / 8:
                break
            if is_close or (agrees and probe.sharper.error < size):  # shorter steps add nothing
                shortest = max(shortest, min(left.step, right.step) / 256 if is_close else first)
        return probe

    def doubt(self, probe: Probe) -> str:
        """Why a wrong probe may not be the gradient's fault, or "" if it is."""
        # The claim may be the average slope of stairs that a narrower dtype makes inside f.
        if len(probe.indices) == 1 and self._follows_stairs(probe, SINGLE):
            return "rounding"
        narrow = 2 * SINGLE + min(512 * self.problem.f_eps, BFLOAT / 2)
        if self._follows_stairs(probe, narrow if probe.sharper.value else BFLOAT):
            return "staircase"
        # A slope is an average over its step, and a bend this close to x is lost in the noise.
        least = 8 * self._last_digits(*probe[:2]).max() + self.noise / probe.size / 64
        steps = np.maximum(32 * self.noise / probe.miss * np.array([0, 0.15, 1]), least)
        x, d = self.problem.x, np.bincount(probe.indices, probe.weights, len(self.problem.x))
        grad, sides = self.problem.grad, (steps, -steps)
        changes = [
            np.ptp([(grad(x + t * d) * d)[probe.indices].sum() for t in side]) for side in sides
        ]
        return "bend" if any(change > probe.miss / 8 for change in changes) else ""

    def _follows_stairs(self, probe: Probe, width: float) -> bool:
        """Whether the claim is right if all roughness up to this relative width is noise."""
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
