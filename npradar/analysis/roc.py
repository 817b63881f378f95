"""The receiver operating characteristic of a detector, and its simulation in bounded memory.

Thresholds apply to scores such as logits, never to probabilities, which round to 1 and tie.
A detection is a score strictly above the threshold, so ties never push Pfa past what was asked.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only when it is used

from npradar.arrays import Complex, Labels, Real, blocks, reuse_memory
from npradar.errors import InputError, require_count, require_number
from npradar.learn import Channel, transmit

PAPER_PFA = 5e-4
MIN_FALSE_ALARMS = 10  # with fewer, the threshold is little better than a guess
KEPT_SCORES = 2**22  # only the largest target-absent scores are kept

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
        allowed, threshold = self._allowed_alarms(pfa), self.threshold(pfa)
        pd = self._pd(threshold)

        # Two independent errors, added in quadrature. One is the binomial error of counting
        # detections. The other is the threshold's: the number of scores above the true threshold
        # is binomial too, so the true one lies between two other ranks.
        n, hits = len(self.present), round(pd * len(self.present))
        count_low, count_high = binomial_interval(hits, n)
        rank_low, rank_high = binomial_interval(allowed, self.n_absent)
        pd_low = self._pd(self._threshold(math.floor(rank_low * self.n_absent)))
        pd_high = self._pd(self._threshold(math.ceil(rank_high * self.n_absent)))
        low = max(pd - math.hypot(pd - count_low, pd - pd_low), 0.0)
        high = min(pd + math.hypot(count_high - pd, pd_high - pd), 1.0)
        return OperatingPoint(pfa, threshold, _exceeding(self.absent, threshold), pd, (low, high))

    def curve(self, pfas: Real) -> Real:
        """Pd at each false-alarm rate."""
        return np.array([self._pd(self.threshold(float(pfa))) for pfa in pfas])

    def rates(self, threshold: float) -> tuple[float | None, float]:
        """Pfa and Pd at a given threshold. Pfa is None if it lies beyond the scores kept."""
        return self.false_alarm_rate(threshold), self._pd(threshold)

    def false_alarm_rate(self, threshold: float) -> float | None:
        """Pfa at a given threshold, or None if it lies beyond the scores kept."""
        false_alarms = _exceeding(self.absent, threshold)
        known = false_alarms < len(self.absent) or len(self.absent) == self.n_absent
        return false_alarms / self.n_absent if known else None

    def threshold(self, pfa: float) -> float:
        """The lowest threshold whose false-alarm rate is at most ``pfa``."""
        return self._threshold(self._allowed_alarms(pfa))

    def tied(self, threshold: float) -> bool:
        """Whether so many scores are within float32's rounding of the threshold as to move Pfa."""
        rounding = 4 * float(np.finfo(np.float32).eps) * abs(threshold)
        above = _exceeding(self.absent, threshold + rounding)
        near = len(self.absent) - int(np.searchsorted(self.absent, threshold - rounding)) - above
        return near > max(above / 20, 5)

    def _allowed_alarms(self, pfa: float) -> int:
        require_number("pfa", pfa, 0, 1, "()")
        allowed = math.floor(pfa * self.n_absent + 1e-9)
        if allowed < MIN_FALSE_ALARMS:
            raise InputError(
                f"{self.n_absent:,} target-absent samples cannot resolve pfa {pfa:g}: it needs "
                f"{MIN_FALSE_ALARMS / pfa:,.0f}, for {MIN_FALSE_ALARMS} false alarms"
            )
        return allowed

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
    low, high = scipy.stats.binomtest(hits, n).proportion_ci()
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
    require_count("n_present", n_present, 1, 10**7)
    y = np.asarray(y)
    if y.ndim != 1 or not abs(np.linalg.norm(y) - 1) < 1e-3:
        raise InputError("y must be a vector of unit energy; divide it by its norm")

    def send(labels: Labels) -> list[Complex]:
        return [transmit(channel, rng, y, labels)]

    return simulate_rocs([score], send, len(y), n_absent, n_present)[0]


def simulate_rocs(
    scores: Sequence[Score],
    send: Callable[[Labels], list[Complex]],
    chips: int,
    n_absent: int,
    n_present: int,
) -> list[Roc]:
    """``send`` gives the echoes for each score. With ``n_present`` 0, the ROCs give only Pfa."""
    require_count("n_absent", n_absent, 1, 10**10)
    reuse_memory()

    def largest_scores(n: int, target: bool, keep: int) -> list[Real]:
        kept: list[list[Real]] = [[np.empty(0)] for _ in scores]
        for block in blocks(n, 2**18 // chips):
            echoes = send(np.full(block.stop - block.start, target))
            for score, z, parts in zip(scores, echoes, kept, strict=True):
                parts.append(_checked(np.asarray(score(z)), len(z)))
                if sum(map(len, parts)) > 2 * keep:
                    parts[:] = [_largest_sorted(parts, keep)]
        return [_largest_sorted(parts, keep) for parts in kept]

    absent = largest_scores(n_absent, False, KEPT_SCORES)
    present = largest_scores(n_present, True, n_present)
    return [Roc(*pair, n_absent) for pair in zip(absent, present, strict=True)]


def _largest_sorted(parts: list[Real], keep: int) -> Real:
    scores = np.concatenate(parts)
    scores.sort()
    return scores[-keep:].copy()  # a view would hold on to them all


def _checked(values: Real, n: int) -> Real:
    if values.shape != (n,) or values.dtype.kind == "c":
        raise InputError(
            f"score must return one real number for each of its {n} samples; "
            f"got {values.dtype} of shape {values.shape}"
        )
    if np.isnan(values).any():
        raise InputError("a ROC needs scores that are not NaN")
    return values
