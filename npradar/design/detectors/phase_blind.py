"""A receiver that knows one thing in advance: z and exp(j phi) z are equally likely.

The paper's receiver has to learn that from data. This one passes z through a bank of learned
complex filters and keeps only the log of each output's power, which also tames spiky clutter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.design.detectors.interface import SavedDetector
from npradar.learn.networks import receiver_logits
from npradar.nn import MLP, dense_backward, glorot, to_complex, to_real
from npradar.radar import gaussian

Tape = tuple[Complex, Complex, Real, list[Real]]


@dataclass(frozen=True, eq=False)
class PhaseBlindReceiver:
    """u = W z, then the features ln(1 + |u|^2), then an ELU network that gives the logit."""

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
        split = 2 * self.filters.size
        filters = to_complex(theta[:split]).reshape(self.filters.shape)
        return PhaseBlindReceiver(filters, self.mlp.with_theta(theta[split:]))

    def forward(self, z: Complex) -> tuple[Real, Tape]:
        """z (n, K) -> logits (n,), and the tape that the backward passes need."""
        u = (self.filters @ z.T).T
        power = 1 + np.abs(u) ** 2
        output, mlp_tape = self.mlp.forward(np.log(power))
        return output[:, 0], (z, u, power, mlp_tape)

    def backward(self, tape: Tape, dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        dtheta_mlp, du = self._backward_to_filters(tape, dlogits)
        dW = du.T @ tape[0].conj()  # sum_q du_q z_q^H
        return np.concatenate([to_real(dW.ravel()), dtheta_mlp])

    def backward_to_input(self, tape: Tape, dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        _, du = self._backward_to_filters(tape, dlogits)
        return (self.filters.conj().T @ du.T).T  # W^H du

    def _backward_to_filters(self, tape: Tape, dlogits: Real) -> tuple[Real, Complex]:
        """The network's dtheta, and du (n, M)."""
        _, u, power, mlp_tape = tape
        dtheta, dt = self.mlp.backpropagate(mlp_tape, dlogits[:, None])
        dfeatures = dense_backward(self.mlp.weights[0][0], dt)
        # The gradient of ln(1 + |u|^2) is 2 u / (1 + |u|^2).
        return dtheta, u * (2 * dfeatures / power)

    def score(self, z: Complex) -> Real:
        """The forward pass alone: z (n, K) -> logits (n,)."""
        return receiver_logits(self, z)

    def saved(self) -> SavedDetector:
        """The receiver as model.npz holds it."""
        record = {"detector": "phase-blind", "sizes": self.mlp.sizes}
        return SavedDetector(record, {"theta": self.mlp.theta, "filters": self.filters})
