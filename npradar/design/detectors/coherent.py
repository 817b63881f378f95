"""Letting a phase-blind detector see the phase, by giving it a reference to compare with.

With a constant c appended to the echo, a filter's output power is |w^H z + b c|^2. Its cross term
depends on the phase of z, as in a coherent receiver that mixes with a local oscillator.
"""

from dataclasses import dataclass

import numpy as np

from npradar.arrays import Complex, Real
from npradar.design.detectors.interface import SavedDetector, Scorer


def with_reference(z: Complex, level: float) -> Complex:
    """z (n, K) -> (n, K + 1), whose last column is the constant ``level``."""
    return np.vstack([z.T, np.full(len(z), level, z.dtype)]).T


@dataclass(frozen=True, eq=False)
class CoherentDetector:
    """A detector for echoes of K + 1 samples, the last of which is the reference."""

    inner: Scorer
    level: float

    def score(self, z: Complex) -> Real:
        return self.inner.score(with_reference(z, self.level))

    def saved(self) -> SavedDetector:
        record, arrays, _ = self.inner.saved()
        return SavedDetector(record | {"phase_reference": self.level}, arrays, version=3)
