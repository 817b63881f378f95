"""How many false alarms to expect, judged by the tail of the recording's own scores."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from npradar.arrays import Array, Real

WEAK_DB = 6.0  # a detection with less margin than this lies just above the threshold
LEAST_WEAK_SHARE = 0.2  # of the false alarms; even clutter of Weibull shape 0.25 has more
NEAR_CELLS = 8  # a score this near to an exceedance may be its sidelobe


def tail_rates(pfa: float) -> tuple[float, float, float]:
    """The rates of a low threshold, a middle one and the scan's own.

    The first two are 2% and 0.5%, unless Pfa is too high to leave room for them.
    """
    return max(0.02, pfa**0.52), max(0.005, pfa**0.7), pfa


class Tail(NamedTuple):
    """How many cells exceed each of the three thresholds."""

    tested: int
    low: int
    middle: int
    high: int
    low_alone: int  # of those, the ones that are not near a high one
    middle_alone: int
    detections: int
    weak: int  # the detections within WEAK_DB of the threshold

    @classmethod
    def of(cls, tested: int, low: Array, middle: Array, high: Array, margins: Real) -> Tail:
        """From the sorted indices of the cells over each threshold, and the detections' margins."""

        def alone(cells: Array) -> int:
            before = np.searchsorted(high, cells - NEAR_CELLS)
            after = np.searchsorted(high, cells + NEAR_CELLS, "right")
            return int(np.count_nonzero(before == after))

        weak = int(np.count_nonzero(margins < WEAK_DB))
        counts = len(low), len(middle), len(high)
        return cls(tested, *counts, alone(low), alone(middle), len(margins), weak)

    def expected_false_alarms(self, pfa: float) -> float:
        """Pfa times the cells tested, unless the counts show that the ground gives another rate."""
        low_rate, middle_rate, _ = tail_rates(pfa)
        asked, fitted = self.tested * pfa, self.tested * self._weibull_pfa(pfa)
        if _errors(self.middle, middle_rate * self.tested) < -4:  # smoother than the design's
            return min(asked, fitted)

        # Targets raise the tail too, but on one side of the threshold. Spiky ground crowds both.
        fitted = min(fitted, self.high)
        middle_share = (middle_rate - pfa) / (low_rate - pfa)
        is_crowded_below = _errors(self.middle_alone, middle_share * self.low_alone) > 2
        is_crowded_above = _errors(self.weak, asked) > 2 and self.weak > LEAST_WEAK_SHARE * fitted
        # Nor do targets often stand in one cell of every 40, except on a very short line.
        is_flooded = self.detections > max(self.tested, 2000) / 40
        if is_flooded or (is_crowded_below and is_crowded_above):
            return max(asked, fitted)
        return asked

    def _weibull_pfa(self, pfa: float) -> float:
        """Extend the low and middle counts to the scan's threshold, as a Weibull tail.

        For two such tails, ln(-ln rate) in one is a straight line against that in the other.
        """
        designed = np.log(-np.log(tail_rates(pfa)))
        rates = (np.array([self.low, self.middle]) + 0.5) / (self.tested + 1)
        found = np.log(-np.log(rates))
        slope = (found[1] - found[0]) / (designed[1] - designed[0])
        return math.exp(-math.exp(found[1] + slope * (designed[2] - designed[1])))


def _errors(count: float, expected: float) -> float:
    """By how many standard errors a Poisson count exceeds its mean. Its root's error is 1/2."""
    return 2 * (math.sqrt(count) - math.sqrt(expected))
