"""The classical detector: one linear filter, and the power of its output."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.design.detectors.phase_blind import PhaseBlindReceiver
from npradar.errors import require_copyable
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits
from npradar.nn import MLP, to_complex, to_real


@dataclass(frozen=True, eq=False)
class SquareLaw:
    """The output power of one linear filter, |w^H z|^2."""

    kind: ClassVar[str] = "square-law"
    w: Complex  # (K,)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Complex:
        """To NumPy's functions it is its filter, as in ``np.correlate(line, detector)``."""
        return np.array(self.w, dtype, copy=copy)

    @property
    def theta(self) -> Real:
        """[Re w, Im w]."""
        return to_real(self.w)

    def with_theta(self, theta: Real) -> SquareLaw:
        """The same detector with another filter."""
        require_copyable(self)
        return replace(self, w=to_complex(theta))

    def forward(self, z: Complex) -> tuple[Real, tuple[Complex, Complex]]:
        """z (n, K) -> powers (n,), and the tape that the backward passes need."""
        u = z @ self.w.conj()
        return np.abs(u) ** 2, (z, u)

    def backward(self, tape: tuple[Complex, Complex], dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        z, u = tape
        return to_real((2 * dlogits * u.conj()) @ z)  # dw = 2 z z^H w

    def backward_to_input(self, tape: tuple[Complex, Complex], dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        _, u = tape
        return np.outer(2 * dlogits * u, self.w)  # dz = 2 w w^H z

    score = receiver_logits


def square_law_filter(detector: Detector) -> Complex | None:
    """The filter w (K,), if the score rises with |w^H z|^2 and depends on nothing else."""
    if type(detector) is SquareLaw:  # a subclass may score in some other way
        return detector.w
    # Older files have a trained square law as ln(1 + |w^H z|^2), in a network of one weight.
    if type(detector) is PhaseBlindReceiver and type(mlp := detector.mlp) is MLP:
        return detector.filters[0].conj() if mlp.sizes == (1, 1) and mlp.theta[0] > 0 else None
    return None
