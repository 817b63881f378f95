"""A phase reference, for a detector that is blind to phase without one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npradar.arrays import Complex, Real
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits


def with_reference(z: Complex, level: float) -> Complex:
    """z (n, K) -> (n, K + 1), whose last column is the constant ``level``."""
    return np.vstack([z.T, np.full(len(z), level, z.dtype)]).T


@dataclass(frozen=True, eq=False)
class CoherentDetector:
    """Lets a detector that is blind to phase see it, by appending a constant c to each echo.

    A filter's output power is then |w^H z + b c|^2. Its cross term depends on the phase of z, as in
    a coherent receiver that mixes with a local oscillator.
    """

    inner: Detector  # for echoes of K + 1 samples
    level: float  # c

    @property
    def theta(self) -> Real:
        """The inner detector's."""
        return self.inner.theta

    def with_theta(self, theta: Real) -> CoherentDetector:
        """The same detector with other parameters."""
        return replace(self, inner=self.inner.with_theta(theta))

    def forward(self, z: Complex) -> tuple[Real, Any]:
        """z (n, K) -> logits (n,), and the tape that the backward passes need."""
        return self.inner.forward(with_reference(z, self.level))

    def backward(self, tape: Any, dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        return self.inner.backward(tape, dlogits)

    def backward_to_input(self, tape: Any, dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        return self.inner.backward_to_input(tape, dlogits)[:, :-1]

    score = receiver_logits
