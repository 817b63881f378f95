"""A network on the output powers of learned filters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.errors import require_copyable
from npradar.learn.networks import receiver_logits
from npradar.nn import MLP, glorot, to_complex, to_real
from npradar.radar import gaussian

PhaseBlindTape = tuple[Complex, Complex, Real, list[Real]]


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
