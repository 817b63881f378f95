"""The rules for a constant false-alarm rate (CFAR).

Each cell's power is compared with a multiple of its reference level, which a rule takes from N
cells nearby. To add a rule, write a function like ``_mean`` and list it in ``RULES``. Its
multiplier is then found by simulation, and ``Design.scan`` and ``npradar detect`` accept its name.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from npradar.analysis import false_alarms
from npradar.analysis.roc import PAPER_PFA
from npradar.arrays import Array, Complex, Real, blocks

BLOCK_POWERS = 2**20  # reference cells, counted over all the cells that are worked on at once
MOST_MODELLED = 128  # reference cells; with more, the multiplier is extrapolated

# When the rule "switching" leaves the mean. With these values it loses about 0.01 in Pd on uniform
# lines with 8 reference cells, and less with more, at any Pfa from 1e-2 to 1e-12.
TARGET_MARGIN = 1.3  # a reference cell this far over the threshold is a target
EDGE_ERRORS = 2.75  # sides that differ by this many standard errors lie across an edge


def _mean(window: Window, powers: Real) -> Real:
    """Cell averaging: the mean of the reference cells."""
    left, right = window.each_side(partial(_running, np.add), powers)
    return (left + right) / window.cells


def _ordered(window: Window, powers: Real) -> Real:
    """The order statistic: the cell three quarters of the way up, which few targets hardly move."""
    sides = [np.moveaxis(side, 0, -1) for side in window.each_side(_running_cells, powers)]
    cells = np.empty((*sides[0].shape[:-1], window.cells), np.float32)  # in the order for sorting
    np.concatenate(sides, axis=-1, out=cells)
    cells.sort()
    return cells[..., rank(window.cells) - 1]


def _switching(window: Window, powers: Real) -> Real:
    """The mean, unless the reference cells hold an edge in the clutter or another target."""
    left, right = window.each_side(_running_means, powers)

    # Across an edge, the stronger side counts. If there is none, ln(left / right) has a standard
    # error of 2 / sqrt(N).
    greater, lesser = np.maximum(left, right), np.minimum(left, right)
    has_edge = greater > math.exp(EDGE_ERRORS * 2 / math.sqrt(window.cells)) * lesser
    level = np.where(has_edge, greater, (left + right) / 2)

    # A target spoils a mean, but hardly moves a quartile. Again the stronger side counts.
    largest = np.maximum(*window.each_side(partial(_running, np.maximum), powers))
    limit = largest / (TARGET_MARGIN * multiplier(window.pfa, window.cells, "mean"))
    # Sorting is slow, so it is done only where a bound on the quartile leaves room for a target.
    at = np.nonzero(np.maximum(*window.each_side(_running_bounds, powers)) < limit)
    sides = window.each_side(_running_cells, powers)
    quartile = np.maximum(*(_quartile(np.moveaxis(side, 0, -1)[at]) for side in sides))
    level[at] = np.where(quartile < limit[at], quartile, level[at])
    return level


def _mean_exceedance(alpha: float, cells: int) -> float:
    return math.pow(1 + alpha / cells, -cells)


def _ordered_exceedance(alpha: float, cells: int) -> float:
    remaining = cells - np.arange(rank(cells))
    return float(np.prod(remaining / (remaining + alpha)))


@dataclass(frozen=True)
class Rule:
    """How a level is taken from the reference cells."""

    level: Callable[[Window, Real], Real]  # it must be proportional to the powers
    exceedance: Callable[[float, int], float] | None = None  # the formula for Pfa, if it has one
    has_long_guard: bool = False  # as long as the pulse; without it, a scan subtracts echoes


RULES = {
    "switching": Rule(_switching),
    "mean": Rule(_mean, _mean_exceedance, has_long_guard=True),
    "ordered": Rule(_ordered, _ordered_exceedance, has_long_guard=True),
}


def rank(cells: int) -> int:
    """The k for which the rule "ordered" takes the k-th smallest of that many cells."""
    return 3 * cells // 4


def exceedance(alpha: float, cells: int, rule: str) -> float:
    """How often a cell exceeds alpha times its reference level, in Gaussian interference.

    The cells must be independent. This is Pfa, and with alpha / (1 + SINR) in place of alpha it is
    the Pd of a Rayleigh target.
    """
    formula = RULES[rule].exceedance if rule in RULES else None
    if formula is None:
        raise ValueError(f"there is no formula for the rule {rule!r}")
    return formula(alpha, cells)


@lru_cache(maxsize=64)
def multiplier(pfa: float, cells: int, rule: str) -> float:
    """The alpha whose ``exceedance`` is ``pfa``."""
    return false_alarms.solve(lambda alpha: exceedance(alpha, cells, rule), pfa)


@dataclass(frozen=True)
class Window:
    """The reference cells: half on each side, beyond the guard cells, and ``spacing`` apart.

    Near an end of the line, those that do not fit move to the other side. Every cell thus has the
    same number.
    """

    cells: int
    rule: str
    guard: int = 0  # on each side
    spacing: int = 1
    pfa: float = PAPER_PFA  # it tells a rule how strong a cell must be to count as a target

    @property
    def shortest_line(self) -> int:
        """The fewest cells in which every one has room for its reference cells."""
        return 2 * (self.guard + 1) + (self.cells - 1) * self.spacing

    @cached_property
    def offsets(self) -> Array:
        """Where the reference cells (cells,) lie from a cell that has room on both sides."""
        step = np.arange(self.cells) - self.cells // 2
        nearest = np.where(step < 0, self.spacing - self.guard - 1, self.guard + 1)
        return np.asarray(nearest + step * self.spacing)

    def level(self, power: Real) -> Real:
        """The reference level of each cell, for lines of powers (..., M)."""
        level, M = np.empty_like(power), power.shape[-1]
        size = math.ceil(BLOCK_POWERS * M / (self.cells * power.size))
        for block in blocks(M, size):
            at = np.arange(block.start + self.offsets[0], block.stop + self.offsets[-1])
            # A reference cell that moves to the other side lands ``shortest_line`` further in.
            at[at < 0] += self.shortest_line
            at[at >= M] -= self.shortest_line
            level[..., block] = RULES[self.rule].level(self, power.take(at, axis=-1))
        return level

    def each_side(self, running: Running, powers: Real) -> tuple[Real, Real]:
        """A running statistic of the reference cells on the left, and of those on the right.

        ``powers`` (..., m) runs from the first tested cell's first reference cell to the last
        one's last. This is what a rule is given.
        """
        half = self.cells // 2
        shift = int(self.offsets[half] - self.offsets[0])
        tested = powers.shape[-1] - int(self.offsets[-1] - self.offsets[0])
        if self.cells == 2 * half and tested > shift:  # one cell's right side is another's left
            both = running(powers, half, self.spacing)
            return both[..., :tested], both[..., shift:]
        left = powers[..., : tested + (half - 1) * self.spacing]
        right = powers[..., shift:]
        return running(left, half, self.spacing), running(right, self.cells - half, self.spacing)

    def multiplier(self, pfa: float, correlation: Complex | None = None) -> float:
        """The multiple of the level that a cell of Gaussian interference exceeds at this rate.

        ``correlation`` is that of the cells' amplitudes, from lag 0 up. By default they have none.
        """
        small = replace(self, cells=min(self.cells, MOST_MODELLED))
        C = _covariance(small.offsets, np.ones(1, complex) if correlation is None else correlation)
        if RULES[self.rule].exceedance:
            # To first order, correlation adds the same variance to any estimate of the power.
            alpha, base = false_alarms.multiplier_of_mean(C, pfa), self.rule
        else:
            alpha, base = false_alarms.simulated_multiplier(C, pfa, small._level_of_one), "mean"
        # The excess over cell averaging with independent cells falls as 1 / cells.
        excess = alpha / multiplier(pfa, small.cells, "mean")
        return multiplier(pfa, self.cells, base) * math.pow(excess, small.cells / self.cells)

    def end_factors(self, correlation: Complex) -> Real:
        """The factor on the multiplier for each cell from an end inward, until there is room.

        Reference cells that move to the other side change their correlation, above all with the
        tested cell. The factors are those of cell averaging.
        """
        small = replace(self, cells=min(self.cells, MOST_MODELLED))
        half = small.cells // 2
        unmoved = np.unique(np.geomspace(1, half + 1, 8).round().astype(int)) - 1
        alphas = []
        for count in unmoved:
            offsets = small.offsets.copy()
            offsets[: half - count] += small.shortest_line
            alphas.append(
                false_alarms.multiplier_of_mean(_covariance(offsets, correlation), self.pfa)
            )
        fitting = (np.arange(-self.offsets[0]) - self.guard - 1) // self.spacing + 1
        factors = np.interp(fitting, unmoved, alphas) / alphas[-1]
        return np.asarray(factors ** (small.cells / self.cells))

    def _level_of_one(self, reference: Real) -> Real:
        """From the powers (n, cells) of n cells' reference cells, their levels (n,)."""
        packed = replace(self, guard=0, spacing=1)
        with_tested = np.insert(reference, self.cells // 2, 0, axis=1)
        return RULES[self.rule].level(packed, with_tested)[:, 0]


def _covariance(offsets: Array, correlation: Complex) -> Complex:
    """That of a tested cell, which comes first, and the cells at these offsets from it."""
    at = np.r_[0, offsets]
    lag = np.minimum(np.abs(at[:, None] - at), len(correlation))
    C = np.append(correlation / correlation[0], 0)[lag]
    return np.asarray(np.where(at[:, None] < at, C.conj(), C))


# From powers (..., m), a count n and a step: a statistic of the n cells, a step apart, that begin
# at each cell.
Running = Callable[[Real, int, int], Real]


def _running_cells(powers: Real, n: int, step: int) -> Real:
    """The cells themselves, along a new first axis."""
    spans = sliding_window_view(powers, (n - 1) * step + 1, axis=-1)
    return np.moveaxis(spans[..., ::step], -1, 0)


def _running(combine: np.ufunc, powers: Real, n: int, step: int) -> Real:
    """Sums, maxima or minima, by doubling. A cumulative sum would round badly after a huge cell."""
    if n == 1:
        return powers
    half, shift = _running(combine, powers, n // 2, step), n // 2 * step
    total: Real = combine(half[..., :-shift], half[..., shift:])
    return combine(total[..., :-step], powers[..., 2 * shift :]) if n % 2 else total


def _running_means(powers: Real, n: int, step: int) -> Real:
    return _running(np.add, powers, n, step) / n


def _running_bounds(powers: Real, n: int, step: int) -> Real:
    """At most ``_quartile``, which is the m-th largest cell: the least of m groups' largest."""
    groups = n // 4 + 1
    size = n // groups
    maxima = _running(np.maximum, powers, size, step)
    least = _running(np.minimum, maxima, groups, size * step)
    return least[..., : powers.shape[-1] - (n - 1) * step] / _expected_quartile(n)


def _quartile(cells: Real) -> Real:
    """The mean of the cells (..., n), as estimated from their upper quartile."""
    n = cells.shape[-1]
    return np.sort(cells)[..., n - n // 4 - 1] / _expected_quartile(n)


def _expected_quartile(n: int) -> float:
    """That of n independent exponential powers of unit mean."""
    return sum(1 / i for i in range(n // 4 + 1, n + 1))
