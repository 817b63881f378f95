"""The square law: the output power of one linear filter."""

from dataclasses import dataclass

from npradar.analysis.theory import filter_power
from npradar.arrays import Complex, Real
from npradar.design.detectors.interface import SavedDetector


@dataclass(frozen=True, eq=False)
class SquareLaw:
    """The score |w^H z|^2."""

    w: Complex  # (K,)

    def score(self, z: Complex) -> Real:
        return filter_power(self.w, z)

    def saved(self) -> SavedDetector:
        return SavedDetector({"detector": "square-law"}, {"filters": self.w})
