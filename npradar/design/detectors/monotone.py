"""A guard around a learned detector, so that no target is lost by growing stronger.

A detector that is trained on targets of one strength may reject much stronger ones. In spiky
clutter it is even right to, as more spikes than such targets are that strong.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from npradar.arrays import Complex, Real
from npradar.errors import require_number
from npradar.learn import Detector


@dataclass(frozen=True, eq=False)
class MonotoneDetector:
    """Shows the inner detector a strong echo at weaker levels, and keeps its best score.

    An echo's strength is S = ||F z||^2. Up to S = 1, its score is the inner detector's. Above that,
    it is scaled to each of the strengths L = 1, step, step^2, ... that it has reached, and its
    score is the largest of inner(z sqrt(L / S)) + rise ln(S / L). So from S = 1 on, amplifying an
    echo always raises its score, and without bound.

    Here z stands for the echo less the ``centre``: a part that every echo has is never scaled.
    """

    inner: Detector
    filters: Complex  # F (r, K)
    centre: Complex  # (K,), such as a DC offset or the transmitter's leakage
    step: float  # a ratio of powers
    rise: float

    def __post_init__(self) -> None:
        require_number("step", self.step, 1.01, 100)
        require_number("rise", self.rise, 0, 100)

    @property
    def theta(self) -> Real:
        """The inner detector's."""
        return self.inner.theta

    def with_theta(self, theta: Real) -> MonotoneDetector:
        """The same detector with other parameters."""
        return replace(self, inner=self.inner.with_theta(theta))

    def forward(self, z: Complex) -> tuple[Real, tuple[Complex, Real]]:
        """z (n, K) -> logits (n,), and the tape: z - centre, and the best gain (n,)."""
        z = z - self.centre.astype(z.dtype)
        S = strength(self.filters, z)
        gains = np.maximum(S, 1) ** -0.5
        logits, _ = self._scaled_forward(z, gains)
        level = self.step
        while len(rows := np.flatnonzero(level < S)):
            tried_gains = np.sqrt(level / S[rows])
            tried, _ = self._scaled_forward(z[rows], tried_gains)
            better = tried > logits[rows]
            logits[rows[better]] = tried[better]
            gains[rows[better]] = tried_gains[better]
            level *= self.step
        return logits, (z, gains)

    def backward(self, tape: tuple[Complex, Real], dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta. A maximum passes them to the winner alone."""
        _, inner_tape = self._scaled_forward(*tape)
        return self.inner.backward(inner_tape, dlogits)

    def backward_to_input(self, tape: tuple[Complex, Real], dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        z, gains = tape
        _, inner_tape = self._scaled_forward(z, gains)
        dx = self.inner.backward_to_input(inner_tape, dlogits)
        # Where an echo was scaled, ln g = (ln L - ln S) / 2, and the gradient of S is 2 F^H F z.
        dlog_gains = np.vecdot(dx, scaled(z, gains)).real - 2 * self.rise * dlogits
        dS = np.where(gains < 1, -dlog_gains / (2 * np.maximum(strength(self.filters, z), 1)), 0)
        return scaled(dx, gains) + scaled(z @ self.filters.T @ self.filters.conj(), 2 * dS)

    def _scaled_forward(self, z: Complex, gains: Real) -> tuple[Real, Any]:
        logits, tape = self.inner.forward(scaled(z, gains) + self.centre.astype(z.dtype))
        return logits - 2 * self.rise * np.log(gains), tape


def strength(filters: Complex, z: Complex) -> Real:
    """||F z||^2 for the filters F (r, K) and each row of z (n, K), in double precision."""
    return np.asarray(np.sum(np.abs(filters.astype(complex) @ z.T) ** 2, axis=0))


def scaled(z: Complex, gains: Real) -> Complex:
    """Each row of z (n, K) times its gain (n,), in the precision of z."""
    return z * gains.astype(z.real.dtype)[:, None]
