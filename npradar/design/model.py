"""A finished design: a waveform, its detector and a threshold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import Limits
from npradar.analysis.theory import filter_power
from npradar.arrays import Complex, Labels, Real
from npradar.errors import InputError
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits
from npradar.radar import Penalty, Scenario


@dataclass(frozen=True, eq=False)
class Design:
    """What ``train_design``, ``optimum_design`` and ``load`` return."""

    waveform: Complex  # (K,), unit energy
    detector: Detector | Complex = field(repr=False)  # a receiver, or the square law's filter (K,)
    threshold: float  # on the score, for the false-alarm rate below
    pfa: float
    scenario: Scenario
    limits: Limits
    seed: int
    recipe: str  # "paper", "tuned", "optimum", or "given" for a waveform from elsewhere
    method: str | None = None
    penalty: Penalty = field(default_factory=Penalty)
    losses: Real = field(default_factory=lambda: np.empty(0), repr=False)

    def score(self, z: ArrayLike) -> Real:
        """From echoes z (n, K), on a scale where the noise has unit power, to scores (n,).

        Larger means target.
        """
        z, chips = np.asarray(z), len(self.waveform)
        if z.ndim != 2 or z.shape[1] != chips or z.dtype.kind not in "iufc":
            raise InputError(f"z must be numbers of shape (n, {chips}); got {z.dtype} {z.shape}")
        if not np.isfinite(z).all():
            raise InputError("z must be finite")
        z = z.astype(np.result_type(z, np.complex64), copy=False)
        if isinstance(self.detector, np.ndarray):
            return filter_power(self.detector, z)
        return receiver_logits(self.detector, z)

    def detect(self, z: ArrayLike) -> Labels:
        """Whether each echo in z (n, K) holds a target, at the design's false-alarm rate."""
        return self.score(z) > self.threshold
