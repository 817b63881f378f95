"""The transmitter and receiver of Table I."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real, block_size, in_blocks
from npradar.errors import require_copyable, require_one_waveform
from npradar.nn import MLP, glorot, normalize, normalize_backward, to_complex, to_real

TransmitterTape = tuple[list[Real], Complex]


@dataclass(frozen=True, eq=False)
class Transmitter:
    """Maps the fixed input s to a waveform y (K,) of unit energy."""

    mlp: MLP
    s: Complex

    @classmethod
    def new(cls, rng: np.random.Generator, s: Complex, width: int, dtype: DTypeLike) -> Transmitter:
        """An untrained transmitter: 2K, M, M and 2K neurons, with ELU."""
        sizes = (2 * len(s), width, width, 2 * len(s))
        return cls(MLP(sizes, "elu", glorot(rng, sizes, dtype)), s)

    @classmethod
    def sending(cls, y: Complex, dtype: DTypeLike = np.float32) -> Transmitter:
        """A transmitter whose theta is the waveform itself: one layer, no inputs, only a bias."""
        require_one_waveform(np.shape(y))
        y = np.asarray(y)
        return cls(MLP((0, 2 * len(y)), "elu", to_real(y).astype(dtype)), y[:0])

    @property
    def theta(self) -> Real:
        """theta_T."""
        return self.mlp.theta

    def with_theta(self, theta: Real) -> Transmitter:
        """The same network with other parameters."""
        require_copyable(self)
        return replace(self, mlp=self.mlp.with_theta(theta))

    def forward(self) -> tuple[Complex, TransmitterTape]:
        """The waveform y (K,), and the tape that ``backward`` needs."""
        output, mlp_tape = self.mlp.forward(to_real(self.s)[None].astype(self.theta.dtype))
        u = to_complex(output[0])
        return normalize(u), (mlp_tape, u)

    def backward(self, tape: TransmitterTape, dy: Complex) -> Real:
        """Carry dy (K,) back to dtheta: the chain rule of eqs. A.1 and A.3."""
        mlp_tape, u = tape
        du = normalize_backward(u, dy.astype(u.dtype))
        return self.mlp.backward(mlp_tape, to_real(du)[None])


class Detector(Protocol):
    """What training needs of a receiver. ``Receiver`` is the paper's."""

    @property
    def theta(self) -> Real: ...
    def with_theta(self, theta: Real) -> Detector: ...
    def forward(self, z: Complex) -> tuple[Real, Any]: ...
    def backward(self, tape: Any, dlogits: Real) -> Real: ...
    def backward_to_input(self, tape: Any, dlogits: Real) -> Complex: ...


@dataclass(frozen=True, eq=False)
class Receiver:
    """Maps an echo z to a logit. The paper's output p is its sigmoid, which the loss applies."""

    mlp: MLP

    @classmethod
    def new(cls, rng: np.random.Generator, chips: int, width: int, dtype: DTypeLike) -> Receiver:
        """An untrained receiver: 2K, M, M and 1 neurons, with sigmoids."""
        sizes = (2 * chips, width, width, 1)
        return cls(MLP(sizes, "sigmoid", glorot(rng, sizes, dtype)))

    @property
    def theta(self) -> Real:
        """theta_R."""
        return self.mlp.theta

    def with_theta(self, theta: Real) -> Receiver:
        """The same network with other parameters."""
        require_copyable(self)
        return replace(self, mlp=self.mlp.with_theta(theta))

    def forward(self, z: Complex) -> tuple[Real, list[Real]]:
        """z (n, K) -> logits (n,), and the tape that the backward passes need."""
        output, tape = self.mlp.forward(to_real(z))
        return output[:, 0], tape

    def backward(self, tape: list[Real], dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        return self.mlp.backward(tape, dlogits[:, None])

    def backward_to_input(self, tape: list[Real], dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K). Only known-channel training needs this."""
        _, dx = self.mlp.backpropagate(tape, dlogits[:, None])
        return to_complex(dx)


def receiver_logits(receiver: Detector, z: Complex) -> Real:
    """The forward pass alone: z (n, K) -> logits (n,). A test may score millions of echoes."""
    return in_blocks(lambda block: receiver.forward(block)[0], block_size(z.shape[-1]), z)
