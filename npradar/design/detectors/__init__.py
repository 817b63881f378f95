"""The detectors that a design can hold, besides the paper's receiver and a user's own.

Each is a ``learn.Detector``, whose logit is the design's score. Its ``kind`` is its name in
model.npz. docs/reports.md gives the formulas side by side.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.errors import require_copyable
from npradar.learn import Detector
from npradar.learn.networks import receiver_logits
from npradar.nn import MLP, glorot, to_complex, to_real
from npradar.radar import gaussian

AnyDetector = Detector | Complex  # a design that was not trained holds its filter w (K,) as it is
PhaseBlindTape = tuple[Complex, Complex, Real, list[Real]]


def as_detector(detector: AnyDetector) -> Detector:
    """A bare filter stands for its square law."""
    return SquareLaw(detector) if isinstance(detector, np.ndarray) else detector


def square_law_filter(detector: AnyDetector) -> Complex | None:
    """The filter w (K,), if the score rises with |w^H z|^2 and depends on nothing else."""
    detector = as_detector(detector)
    if type(detector) is SquareLaw:  # a subclass may score in some other way
        return detector.w
    # Earlier releases saved a trained square law as ln(1 + |w^H z|^2), in a network of one weight.
    if type(detector) is PhaseBlindReceiver and type(mlp := detector.mlp) is MLP:
        return detector.filters[0].conj() if mlp.sizes == (1, 1) and mlp.theta[0] > 0 else None
    return None


@dataclass(frozen=True, eq=False)
class SquareLaw:
    """The output power of one linear filter, |w^H z|^2."""

    kind: ClassVar[str] = "square-law"
    w: Complex  # (K,)

    @property
    def filters(self) -> Complex:
        """W = w^H (1, K), as a ``PhaseBlindReceiver`` would hold it."""
        return self.w.conj()[None]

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


@dataclass(frozen=True, eq=False)
class PhaseBlindReceiver:
    """u = W z, then the features ln(1 + |u|^2), then an ELU network that gives the logit.

    It knows one thing in advance, which the paper's receiver has to learn: z and exp(j phi) z are
    equally likely. The logarithm also tames spiky clutter.
    """

    kind: ClassVar[str] = "phase-blind"
    filters: Complex  # W (M, K)
    mlp: MLP

    @classmethod
    def new(
        cls, rng: np.random.Generator, chips: int, width: int, dtype: DTypeLike
    ) -> PhaseBlindReceiver:
        """An untrained receiver: M filters of unit expected norm, then M, M, M and 1 neurons."""
        filters = gaussian(rng, (width, chips), np.result_type(dtype, np.complex64), 1 / chips)
        sizes = (width, width, width, 1)
        return cls(filters, MLP(sizes, "elu", glorot(rng, sizes, dtype)))

    @property
    def theta(self) -> Real:
        """[Re W, Im W], each row by row, then the network's theta."""
        return np.concatenate([to_real(self.filters.ravel()), self.mlp.theta])

    def with_theta(self, theta: Real) -> PhaseBlindReceiver:
        """The same receiver with other parameters."""
        require_copyable(self)
        split = 2 * self.filters.size
        filters = to_complex(theta[:split]).reshape(self.filters.shape)
        return replace(self, filters=filters, mlp=self.mlp.with_theta(theta[split:]))

    def forward(self, z: Complex) -> tuple[Real, PhaseBlindTape]:
        """z (n, K) -> logits (n,), and the tape that the backward passes need."""
        u = (self.filters @ z.T).T
        power = 1 + np.abs(u) ** 2
        output, mlp_tape = self.mlp.forward(np.log(power))
        return output[:, 0], (z, u, power, mlp_tape)

    def backward(self, tape: PhaseBlindTape, dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        dtheta_mlp, du = self._backward_to_filters(tape, dlogits)
        dW = du.T @ tape[0].conj()  # sum_q du_q z_q^H
        return np.concatenate([to_real(dW.ravel()), dtheta_mlp])

    def backward_to_input(self, tape: PhaseBlindTape, dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        _, du = self._backward_to_filters(tape, dlogits)
        return (self.filters.conj().T @ du.T).T  # W^H du

    def _backward_to_filters(self, tape: PhaseBlindTape, dlogits: Real) -> tuple[Real, Complex]:
        """The network's dtheta, and du (n, M)."""
        _, u, power, mlp_tape = tape
        dtheta, dfeatures = self.mlp.backpropagate(mlp_tape, dlogits[:, None])
        # The gradient of ln(1 + |u|^2) is 2 u / (1 + |u|^2).
        return dtheta, u * (2 * dfeatures / power)

    score = receiver_logits


def with_reference(z: Complex, level: float) -> Complex:
    """z (n, K) -> (n, K + 1), whose last column is the constant ``level``."""
    return np.vstack([z.T, np.full(len(z), level, z.dtype)]).T


@dataclass(frozen=True, eq=False)
class CoherentDetector:
    """Lets a detector that is blind to phase see it, by appending a constant c to each echo.

    A filter's output power is then |w^H z + b c|^2. Its cross term depends on the phase of z, as in
    a coherent receiver that mixes with a local oscillator.
    """

    kind: ClassVar[str] = "coherent"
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
