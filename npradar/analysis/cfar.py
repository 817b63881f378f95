"""The textbook rules for a constant false-alarm rate (CFAR).

Each cell's power is compared with a multiple of its reference level, which is taken from N cells
nearby. The rule "mean" (cell averaging) takes their mean power. The rule "ordered" (order
statistic) takes the one three quarters of the way up, so a few other targets hardly move it.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq

from npradar.arrays import Array, Real
from npradar.learn.blocks import blocks

BLOCK_POWERS = 2**19  # reference cells, counted over all the cells that are worked on at once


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
    remaining = cells - np.arange(rank(cells))
    return float(np.prod(remaining / (remaining + alpha)))


def multiplier(pfa: float, cells: int, rule: str) -> float:
    """The alpha whose ``exceedance`` is ``pfa``."""
    top = math.log(2 * cells / pfa)
    return math.exp(brentq(lambda x: exceedance(math.exp(x), cells, rule) / pfa - 1, -10, top))


def reference_level(power: Real, cells: int, rule: str, spacing: int = 1) -> Real:
    """The reference level of each cell, for lines of powers (..., M).

    A cell's reference cells lie at the nearest multiples of ``spacing`` from it, half on each side.
    Near an end, those that do not fit move to the other side. Every cell thus has the same number,
    and one multiplier serves the whole line. M must be at least (cells + 1) * spacing.
    """
    # A span holds a cell and its reference cells.
    width, level = cells * spacing + 1, np.empty(power.shape)
    last = power.shape[-1] - width  # where the last span starts
    size = max(BLOCK_POWERS // (cells * power[..., 0].size), 4 * spacing)
    for block in blocks(power.shape[-1], size):
        start = np.arange(block.start, block.stop) - cells // 2 * spacing
        if start[0] < 0 or start[-1] > last:
            start = np.clip(start, start % spacing, last - (last - start) % spacing)
        needed = power[..., start.min() : start.max() + width]
        index = start - start.min()
        level[..., block] = RULES[rule](needed, cells, spacing, index, power[..., block])
    return level


def _spans(power: Real, cells: int, spacing: int) -> Real:
    """A view (..., spans, cells + 1) of the span that starts at each place."""
    return sliding_window_view(power, cells * spacing + 1, axis=-1)[..., ::spacing]


def _mean(power: Real, cells: int, spacing: int, index: Array, own: Real) -> Real:
    """For each cell, the mean of the span at ``index`` without the cell's own power."""
    total = _spans(power, cells, spacing).sum(axis=-1).take(index, axis=-1)
    # A huge cell leaves nothing of the others in the total, but the level must stay above zero.
    return np.asarray(np.maximum(total - own, 1e-15 * total) / cells)


def _ordered(power: Real, cells: int, spacing: int, index: Array, own: Real) -> Real:
    """For each cell, the k-th smallest of the span at ``index`` without the cell's own power."""
    # Two spans that start one spacing apart share all their cells but one, so one sort serves both.
    k, lines = rank(cells), power.shape[:-1]
    padding = np.zeros((*lines, (cells * spacing - power.shape[-1]) % (2 * spacing)))
    spans = _spans(np.concatenate([power, padding], axis=-1, dtype=np.float32), cells, spacing)
    pairs = spans.reshape(*lines, -1, 2, spacing, cells + 1)
    shared = pairs[..., :1, :, 1:].copy()
    shared.sort()
    # With the remaining cell put back, the i-th smallest is its power, clipped to the ranks around.
    extra = np.stack([pairs[..., 0, :, 0], pairs[..., 1, :, -1]], axis=-2)
    below, at, above = shared[..., k - 2] if k > 1 else 0, shared[..., k - 1], shared[..., k]
    kth, following = (
        np.minimum(np.maximum(extra, low), high).reshape(*lines, -1).take(index, axis=-1)
        for low, high in ((below, at), (at, above))
    )
    return np.asarray(np.where(own.astype(np.float32) > kth, kth, following))


RULES = {"mean": _mean, "ordered": _ordered}
