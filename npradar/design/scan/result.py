"""What a scan returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from npradar.arrays import Labels, Real


class Detection(NamedTuple):
    """One target."""

    pulse: int  # 0 for a single line
    cell: int  # the echo begins at this sample
    margin_db: float  # how much weaker the window could be and still exceed the threshold
    range_m: float | None  # beyond that of the first sample; None without a chip rate


@dataclass(frozen=True, eq=False)
class Scan:
    """The arrays are (..., N - K + 1), and their index d stands for the window x[d : d + K]."""

    score: Real  # the square law's power, or any other detector's score of the scaled window
    threshold: Real  # infinite where a cell could not be tested
    exceeds: Labels  # score > threshold
    detections: list[Detection] = field(repr=False)  # the exceedances without their sidelobes
    pfa: float  # as asked for
    is_square_law: bool  # whether the scores are powers, and can be given in dB
    guard: int  # the guard cells on each side, as used
    spacing: int  # of the reference cells, as used
    expected_false_alarms: float  # judged by the recording's own scores

    @property
    def tested(self) -> int:
        """How many cells were tested."""
        return int(np.count_nonzero(np.isfinite(self.threshold)))
