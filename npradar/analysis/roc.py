"""The receiver operating characteristic by Monte Carlo.

Thresholds apply to scores such as logits, never to probabilities, which round to 1 and tie.
A detection is a score strictly above the threshold, so ties never push Pfa past what was asked.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count, require_number
from npradar.learn import Channel, transmit
from npradar.learn.blocks import blocks

PAPER_PFA = 5e-4
MIN_FALSE_ALARMS = 10  # with fewer, the threshold is little better than a guess
KEPT_SCORES = 2**22  # only the largest target-absent scores are kept, to bound the memory

Score = Callable[[Complex], Real]  # z (n, K) -> (n,), larger meaning target


@dataclass(frozen=True)
class OperatingPoint:
    """Detection at one false-alarm rate."""

    pfa: float  # as asked
    threshold: float
    false_alarms: int  # how many target-absent scores exceed the threshold
    pd: float
    pd_interval: tuple[float, float]  # 95%, including the threshold's own error


@dataclass(frozen=True, eq=False)
class Roc:
    """Scores with and without a target, both sorted upward."""

    absent: Real  # the largest of the n_absent that were drawn
    present: Real
    n_absent: int

    @classmethod
    def from_scores(cls, absent: Real, present: Real, n_absent: int | None = None) -> Roc:
        """From unsorted scores. Give ``n_absent`` if ``absent`` holds only the largest."""
        absent, present = (np.sort(np.asarray(x, float), axis=None) for x in (absent, present))
        if not (absent.size and present.size) or np.isnan([absent[-1], present[-1]]).any():
            raise InputError("a ROC needs scores under both hypotheses, and none may be NaN")
        return cls(absent, present, n_absent or len(absent))

    def at(self, pfa: float) -> OperatingPoint:
        """The lowest threshold whose false-alarm rate is at most ``pfa``, and its Pd."""
        require_number("pfa", pfa, 0, 1, "()")
        allowed = math.floor(pfa * self.n_absent + 1e-9)
        if allowed < MIN_FALSE_ALARMS:
            raise InputError(
                f"{self.n_absent:,} target-absent samples cannot resolve pfa {pfa:g}: it needs "
                f"{MIN_FALSE_ALARMS / pfa:,.0f}, for {MIN_FALSE_ALARMS} false alarms"
            )
        threshold = self._threshold(allowed)
        pd = self._pd(threshold)

        # Two independent errors, added in quadrature. One is the binomial error of counting
        # detections. The other is the threshold's: the number of scores above the true threshold
        # is binomial too, so the true one lies between two other ranks.
        n, hits = len(self.present), round(pd * len(self.present))
        count_low, count_high = binomial_interval(hits, n)
        rank_low, rank_high = binomial_interval(allowed, self.n_absent)
        strict = self._pd(self._threshold(math.floor(rank_low * self.n_absent)))
        lenient = self._pd(self._threshold(math.ceil(rank_high * self.n_absent)))
        low = max(pd - math.hypot(pd - count_low, pd - strict), 0.0)
        high = min(pd + math.hypot(count_high - pd, lenient - pd), 1.0)
        return OperatingPoint(pfa, threshold, _exceeding(self.absent, threshold), pd, (low, high))

    def curve(self, pfas: Real) -> Real:
        """Pd at each false-alarm rate."""
        return np.array([self.at(float(pfa)).pd for pfa in pfas])

    def rates(self, threshold: float) -> tuple[float | None, float]:
        """Pfa and Pd at a given threshold. Pfa is None if it lies beyond the scores kept."""
        false_alarms = _exceeding(self.absent, threshold)
        known = false_alarms < len(self.absent) or len(self.absent) == self.n_absent
        return false_alarms / self.n_absent if known else None, self._pd(threshold)

    def _threshold(self, false_alarms: int) -> float:
        if false_alarms >= len(self.absent) and len(self.absent) < self.n_absent:
            raise InputError(
                f"only the largest {len(self.absent):,} of {self.n_absent:,} target-absent scores "
                "were kept: use fewer samples for so high a pfa"
            )
        return float(self.absent[max(len(self.absent) - 1 - false_alarms, 0)])

    def _pd(self, threshold: float) -> float:
        return _exceeding(self.present, threshold) / len(self.present)


def _exceeding(scores: Real, threshold: float) -> int:
    """How many of the sorted scores lie above the threshold."""
    return len(scores) - int(np.searchsorted(scores, threshold, "right"))


def binomial_interval(hits: int, n: int) -> tuple[float, float]:
    """The Clopper-Pearson 95% interval for a proportion."""
    low = betaincinv(hits, n - hits + 1, 0.025) if hits > 0 else 0.0
    high = betaincinv(hits + 1, n - hits, 0.975) if hits < n else 1.0
    return float(low), float(high)


def simulate_roc(
    score: Score,
    y: Complex,
    channel: Channel,
    rng: np.random.Generator,
    n_absent: int = 200_000,
    n_present: int = 50_000,
) -> Roc:
    """Send y (K,) through the channel and score the echoes. The counts are those of Sec. V-A."""
    y = np.asarray(y)
    if y.ndim != 1 or not abs(np.linalg.norm(y) - 1) < 1e-3:
        raise InputError("y must be a vector of unit energy; divide it by its norm")
    require_count("n_absent", n_absent, 1, 10**10)
    require_count("n_present", n_present, 1, 10**7)

    def scores(n: int, target: bool) -> Iterator[Real]:
        for block in blocks(n, 2**18 // len(y)):
            labels = np.full(block.stop - block.start, target)
            values = np.asarray(score(transmit(channel, rng, y, labels)))
            if values.shape != labels.shape or values.dtype.kind == "c":
                raise InputError(
                    f"score must return one real number for each of its {len(labels)} samples; "
                    f"got {values.dtype} of shape {values.shape}"
                )
            yield values

    kept: list[Real] = []
    for part in scores(n_absent, False):
        kept.append(part)
        if (len(kept) - 1) * len(part) > KEPT_SCORES:
            kept = [np.sort(np.concatenate(kept))[-KEPT_SCORES:]]
    absent = np.sort(np.concatenate(kept))[-KEPT_SCORES:]
    return Roc.from_scores(absent, np.concatenate(list(scores(n_present, True))), n_absent)
