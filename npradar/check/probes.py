"""Measuring the slope of f along one direction, and holding a gradient against it."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from npradar.arrays import Array, Real
from npradar.check import slopes
from npradar.check.slopes import Line, Slope
from npradar.check.subject import Subject

TOLERANCE = 0.01  # OK means that no entry is off by more than this share of the largest
MARGIN = 4  # error bars by which a gradient must miss a slope to be called wrong


@dataclass(frozen=True)
class Probe:
    """The slopes on both sides of a direction, which is ``weights`` at ``indices``."""

    indices: Array
    weights: Real
    left: Slope
    right: Slope
    claimed: float  # the slope according to the gradient
    allowance: float  # how much of a difference the gradient's own rounding would explain
    brackets: bool  # whether, at a kink, every subgradient lies between the two slopes

    def within(self, span: slice) -> bool:
        return bool(span.start <= self.indices.min() and self.indices.max() < span.stop)

    @property
    def is_kink(self) -> bool:
        return abs(self.right.value - self.left.value) > 2 * (self.left.error + self.right.error)

    @property
    def limits(self) -> tuple[float, float]:
        """A right gradient gives a slope between these."""
        sides = [side for side in (self.left, self.right) if math.isfinite(side.error)]
        if not sides or (self.is_kink and not self.brackets):
            return -math.inf, math.inf
        low = min(side.value - MARGIN * side.error for side in sides)
        high = max(side.value + MARGIN * side.error for side in sides)
        return low - self.allowance, high + self.allowance

    @property
    def is_wrong(self) -> bool:
        low, high = self.limits
        return not low <= self.claimed <= high

    @property
    def sharper(self) -> Slope:
        return min(self.left, self.right, key=lambda side: side.error)

    @property
    def bound(self) -> float:
        """How far from a true slope the claimed one can be."""
        sides = self.left, self.right
        bound = min(abs(self.claimed - side.value) + side.error for side in sides)
        between = (self.claimed < self.left.value) != (self.claimed < self.right.value)
        if self.is_kink and self.brackets and between:
            return min(bound, max(side.error for side in sides))
        return bound


class Prober:
    """Probes f around x, where the gradient is said to be ``claim``, give or take ``allowance``.

    ``aim`` is the error in one entry that the probes should be able to see.
    """

    def __init__(
        self,
        subject: Subject,
        x: Real,
        claim: Real,
        allowance: Real,
        aim: float,
        rng: np.random.Generator,
    ) -> None:
        self.subject, self.x, self.claim, self.allowance = subject, x, claim, allowance
        self.aim, self.rng = aim, rng
        self.f0, self.changed = subject.value(x), False
        self.steepest = float(np.abs(claim).max())
        self.on_edge = False  # of f's domain, so that only steps inwards are possible
        self.noise = self._noise()

    def at(self, point: Real, claim: Real) -> "Prober":
        """A prober for a point close by."""
        moved = copy.copy(self)
        moved.x, moved.claim, moved.f0 = point, claim, self.subject.value(point)
        moved.steepest = float(np.abs(claim).max())
        moved.noise = max(self.noise, moved._least_noise())
        return moved

    def random_weights(self, indices: Array) -> Real:
        """Between 1 and 2 in size, so that an error in any one entry shows at least in full."""
        draws = self.rng.uniform(-1, 1, len(indices))
        if self.on_edge:
            return np.where(self.x[indices] > 0, -1 - np.abs(draws), 1 + np.abs(draws))
        return draws + np.copysign(1, draws)

    def line(self, indices: Array, weights: Real) -> Line:
        direction = np.zeros(len(self.x))
        direction[indices] = weights

        @cache
        def rise(t: float) -> float:
            point = t * direction
            point += self.x
            change = self.subject.value(point) - self.f0
            self.changed |= abs(change) > 0
            return change if math.isfinite(change) else math.nan

        return rise

    def probe(self, indices: Array, weights: Real, brackets: bool, confirm: bool) -> Probe:
        """Measure a direction. If ``confirm``, a mismatch is measured again with every care."""
        subject, line, size = self.subject, self.line(indices, weights), np.abs(weights)
        claim, allowance = self.claim[indices] * weights, self.allowance[indices] * weights
        rounding = _norm(allowance) + abs(float(allowance @ np.sign(self.claim[indices])))
        blank = Probe(indices, weights, Slope(), Slope(), float(claim.sum()), rounding, brackets)

        # The shortest step moves every entry. Steps too short to show a slope are skipped.
        scale = float(np.mean(subject.scale[indices] / size))
        shortest = float(np.max(subject.eps[indices] * np.abs(self.x[indices]) / size))
        shortest = (1 if len(indices) == 1 else 4) * shortest or 1e-9 * subject.f_eps * scale
        visible = self.noise / (self.steepest * float(size.max()) or math.inf)
        visible *= min(max((scale / (visible or math.inf)) ** 0.25, 1), 1e4)
        extent = max(float(subject.size[indices].max()), 1.0) / float(size.max())
        first = max(shortest, min(visible, 1e-4 * extent))
        goal = (1e-8 if len(indices) == 1 else 1e-7) * float(np.abs(claim).max())
        measure = partial(self._measure, blank, line, extent)

        probe = measure(self.noise, first, goal or 1e-8 * self.steepest)
        doubted = confirm and probe.is_wrong
        if doubted:
            probe = measure(self.noise, shortest, 0.0)
        # The steps may all have stayed on one stair of a rounding that the noise did not show.
        for side, ray in ((probe.right, line), (probe.left, _mirrored(line))):
            suspect = doubted or side.value == 0 or side.reach < 1e-9 * extent
            if not (suspect and side.reach < extent / 4):
                continue
            if stair := slopes.jump(ray, side.reach, max(shortest, 1e-9 * side.reach), self.noise):
                coarse = measure(stair, first, goal)
                if doubted or abs(coarse.sharper.value - side.value) > coarse.sharper.error:
                    probe = coarse
                    break
        if doubted and probe.is_wrong and self._bends_unseen(probe, shortest):
            return replace(probe, allowance=math.inf)
        return probe

    def _measure(
        self, blank: Probe, line: Line, extent: float, noise: float, first: float, goal: float
    ) -> Probe:
        """Fill in the slopes, from steps between ``first`` and a few times ``extent``."""

        def enough(slope: Slope) -> bool:
            return slope.error < goal and slope.step > 1e-12 * extent and slope.value != 0

        first = 2.0 ** math.ceil(math.log2(max(first, 1e-300)))  # so that x + step is exact
        eps = min(self.subject.f_eps, 2.0**-23)
        left = slopes.one_sided_slope(_mirrored(line), noise, eps, first, 4 * extent, enough)
        right = slopes.one_sided_slope(line, noise, eps, first, 4 * extent, enough)
        probe = replace(blank, left=left, right=right)
        best, start = probe.sharper, max(2 * noise / (self.aim or math.inf), 8 * first)
        if probe.bound > self.aim / 2 and start < 16 * best.reach and not probe.is_wrong:
            fit = slopes.fitted_slope(line, noise, start, 4 * extent, self.aim / 4)
            agree = abs(fit.value - best.value) < fit.error + best.error
            if agree and fit.error < (self.aim / 2 if probe.is_kink else best.error):
                return replace(blank, left=fit, right=fit)
        return probe

    def _bends_unseen(self, probe: Probe, shortest: float) -> bool:
        """Whether grad says that the slope changes so close to x that the noise would hide it."""
        miss = abs(probe.claimed - probe.sharper.value)
        unseen = 32 * self.noise / miss

        def bends(t: float) -> bool:
            step = np.zeros(len(self.x))
            step[probe.indices] = t * probe.weights
            mean = (self.subject.gradient(self.x + step) + self.subject.gradient(self.x - step)) / 2
            return bool(abs(mean[probe.indices] @ probe.weights - probe.claimed) > miss / 8)

        if bends(shortest):
            # At one entry this is a fault at x itself. A direction may overstep its small entries.
            return not probe.brackets
        return any(bends(share * unseen) for share in (1, 0.4, 0.15) if share * unseen > shortest)

    def _least_noise(self) -> float:
        return self.subject.f_eps / 2 * (abs(self.f0) + float(np.abs(self.claim * self.x).max()))

    def _noise(self) -> float:
        subject, everything, floor = self.subject, np.arange(len(self.x)), self._least_noise()
        for on_edge, moving in ((False, 1), (True, 1), (True, self.x != 0)):
            self.on_edge = on_edge
            line = self.line(
                everything, moving * subject.scale * self.random_weights(everything) / 2
            )
            if math.isfinite(noise := slopes.rounding_noise(line, subject.f_eps, floor)):
                return noise
        return floor


def _mirrored(line: Line) -> Line:
    """A line whose slope on the right is this one's on the left."""
    return lambda t: -line(-t)


def _norm(vector: Real) -> float:
    """The Euclidean norm, safe from overflow and underflow."""
    largest = float(np.abs(vector).max())
    return largest and largest * float(np.linalg.norm(vector / largest))
