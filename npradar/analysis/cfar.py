"""The textbook rules for a constant false-alarm rate (CFAR).

Each cell's power is compared with a multiple of its reference level, which is taken from N cells
nearby. The rule "mean" (cell averaging) takes their mean power. The rule "ordered" (order
statistic) takes the one three quarters of the way up, so a few other targets hardly move it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq

from npradar.arrays import Array, Complex, Real, blocks

RULES = ("mean", "ordered")
BLOCK_POWERS = 2**19  # reference cells, counted over all the cells that are worked on at once
SHARED_SORT = 4  # this many cells share one sort; the quickest with 32 reference cells


def rank(cells: int) -> int:
    """The k for which the rule "ordered" takes the k-th smallest of that many cells."""
    return 3 * cells // 4


def exceedance(alpha: float, cells: int, rule: str) -> float:
    """How often a cell exceeds alpha times its reference level, in Gaussian interference.

    The cells must be independent. This is Pfa, and with alpha / (1 + SINR) in place of alpha it is
    the Pd of a Rayleigh target.
    """
    if rule == "mean":
        return math.pow(1 + alpha / cells, -cells)
    if rule == "ordered":
        remaining = cells - np.arange(rank(cells))
        return float(np.prod(remaining / (remaining + alpha)))
    raise ValueError(f"there is no formula for the rule {rule!r}")


def multiplier(pfa: float, cells: int, rule: str) -> float:
    """The alpha whose ``exceedance`` is ``pfa``."""
    return _solve(lambda alpha: exceedance(alpha, cells, rule), pfa, cells)


def _solve(rate: Callable[[float], float], pfa: float, cells: int) -> float:
    top = math.log(2 * cells / pfa)
    return math.exp(brentq(lambda x: rate(math.exp(x)) / pfa - 1, -10, top))


@dataclass(frozen=True)
class Window:
    """The reference cells: half on each side, beyond the guard cells, and ``spacing`` apart.

    Near an end of the line, those that do not fit move to the other side. Every cell thus has the
    same number, and one multiplier serves the whole line.
    """

    cells: int
    rule: str
    guard: int = 0  # on each side
    spacing: int = 1

    @property
    def shortest_line(self) -> int:
        """The fewest cells in which every one has room for its reference cells."""
        return 2 * (self.guard + 1) + (self.cells - 1) * self.spacing

    @property
    def offsets(self) -> Array:
        """Where the reference cells (cells,) lie from a cell that has room on both sides."""
        step = np.arange(self.cells) - self.cells // 2
        nearest = np.where(step < 0, self.spacing - self.guard - 1, self.guard + 1)
        return np.asarray(nearest + step * self.spacing)

    def correction(self, correlation: Complex, pfa: float) -> float:
        """The factor on ``multiplier`` for cells whose amplitudes are correlated.

        ``correlation`` holds the lags from 0 up, and further ones count as zero. The factor is
        exact for the mean of up to 128 cells. It serves the order statistic too, because to first
        order correlation adds the same variance to any estimate of the power.
        """
        N = min(self.cells, 128)
        at = np.r_[0, replace(self, cells=N).offsets]  # the tested cell first
        lag = np.minimum(np.abs(at[:, None] - at), len(correlation))
        C = np.append(correlation / correlation[0], 0)[lag]
        powers, directions = np.linalg.eigh(np.where(at[:, None] < at, C.conj(), C))
        F = directions * np.sqrt(np.maximum(powers, 0))  # the cells are F u, for a white u
        tested, mean = F[:1].conj().T @ F[:1], F[1:].conj().T @ F[1:] / N

        def rate(alpha: float) -> float:
            # u^H (tested - alpha mean) u is a sum of exponentials, of which only one is positive.
            *negative, positive = np.linalg.eigvalsh(tested - alpha * mean)
            return (
                math.prod(positive / (positive + abs(x)) for x in negative) if positive > 0 else 0
            )

        # The factor's excess over 1 falls as 1 / cells.
        return math.pow(_solve(rate, pfa, N) / multiplier(pfa, N, "mean"), N / self.cells)

    def level(self, power: Real) -> Real:
        """The reference level of each cell, for lines of powers (..., M)."""
        level, lines = np.empty(power.shape), power.reshape(-1, power.shape[-1])
        rule = {"mean": self._mean, "ordered": self._ordered}[self.rule]
        step, sides = self._group * self.spacing, np.split(self.offsets, [self.cells // 2])
        size = math.ceil(BLOCK_POWERS / (self.cells * len(lines) * step)) * step
        for block in blocks(lines.shape[1], size):
            n = block.stop - block.start
            stop = block.start + math.ceil(n / step) * step  # for whole groups
            left, right = (self._stretch(lines, block.start + x[0], stop + x[-1]) for x in sides)
            level[..., block] = rule(left, right)[:n].T.reshape(level[..., block].shape)
        return level

    def _stretch(self, lines: Real, start: int, stop: int) -> Real:
        """These cells of each line, as (stop - start, lines).

        For one beyond an end, the cell that is ``shortest_line`` further in stands in. That is just
        where a reference cell lands when it moves to the other side.
        """
        M = lines.shape[1]
        if start >= 0 and stop <= M:
            return np.ascontiguousarray(lines.T[start:stop])
        at = np.arange(start, stop)
        at[at < 0] += self.shortest_line
        at[at >= M] -= self.shortest_line
        return np.asarray(lines.T[at % M])  # a last group's spare cells may lie further out still

    def _mean(self, left: Real, right: Real) -> Real:
        """From the stretches that hold a block's reference cells on each side, its levels."""
        half, step = self.cells // 2, self.spacing
        total = _running_sums(left, half, step) + _running_sums(right, self.cells - half, step)
        return total / self.cells

    @property
    def _group(self) -> int:
        return min(SHARED_SORT, self.cells // 2 + 1)

    def _ordered(self, left: Real, right: Real) -> Real:
        """A few cells one spacing apart share most of their reference cells, and so one sort."""
        k, group, step, half = rank(self.cells), self._group, self.spacing, self.cells // 2

        def grouped(side: Real, n: int) -> Real:
            """The axes: a group's members, the offset within a step, groups, lines, and n cells."""
            spans = sliding_window_view(side.astype(np.float32), (n - 1) * step + 1, axis=0)
            return np.moveaxis(spans[..., ::step].reshape(-1, group, step, side.shape[1], n), 0, 2)

        sides = grouped(left, half), grouped(right, self.cells - half)
        shared = np.empty((*sides[0].shape[1:-1], self.cells - 2 * (group - 1)), np.float32)
        np.concatenate([side[0, ..., group - 1 :] for side in sides], axis=-1, out=shared)
        shared.sort()
        ranks = [
            0 if i < 0 else shared[..., i].copy() if i < shared.shape[-1] else np.inf
            for i in range(k - 2 * group + 1, k)
        ]
        # With one more cell put in, the i-th smallest is its power, clipped to the ranks around.
        for side, i in product(sides, range(group - 1)):
            extra = np.array([side[member, ..., i - member] for member in range(group)])
            ranks = [np.minimum(np.maximum(extra, low), high) for low, high in pairwise(ranks)]
        return np.moveaxis(np.asarray(ranks[0]), 2, 0).reshape(-1, left.shape[1])


def _running_sums(power: Real, n: int, step: int) -> Real:
    """From each cell on, the sum of n powers ``step`` apart. A cumulative sum would round badly."""
    if n == 1:
        return power
    half, shift = _running_sums(power, n // 2, step), n // 2 * step
    total = half[:-shift] + half[shift:]
    return total[:-step] + power[2 * shift :] if n % 2 else total
