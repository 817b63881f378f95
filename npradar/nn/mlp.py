"""The feedforward network of Sec. II-B, with all its parameters in one vector theta."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Real
from npradar.errors import InputError, require_copyable, require_shape
from npradar.nn import layers


class Activation(NamedTuple):
    """y = forward(x), and dx = backward(y, dy). With ``from_input``, dx = backward(x, dy)."""

    forward: Callable[[Real], Real]
    backward: Callable[[Real, Real], Real]
    from_input: bool = False


ACTIVATIONS = {
    "elu": Activation(layers.elu, layers.elu_backward),
    "sigmoid": Activation(layers.sigmoid, layers.sigmoid_backward),
    # The paper uses neither of these.
    "relu": Activation(lambda x: np.maximum(x, 0), lambda y, dy: dy * (y > 0)),
    "tanh": Activation(np.tanh, lambda y, dy: dy * (1 - y**2)),
}


def glorot(rng: np.random.Generator, sizes: tuple[int, ...], dtype: DTypeLike) -> Real:
    """A starting theta: Glorot-uniform weights and zero biases. The paper names no choice."""
    parts = []
    for inputs, outputs in pairwise(sizes):
        limit = np.sqrt(6 / (inputs + outputs))
        parts += [rng.uniform(-limit, limit, outputs * inputs), np.zeros(outputs)]
    return np.concatenate(parts).astype(dtype)


@dataclass(frozen=True, eq=False)
class MLP:
    """Dense layers of the given sizes, input first. All but the last have the activation."""

    sizes: tuple[int, ...]
    activation: str | Activation
    theta: Real  # W of layer 1 row by row, b of layer 1, W of layer 2, and so on

    def __post_init__(self) -> None:
        if not isinstance(self.activation, Activation) and self.activation not in list(ACTIVATIONS):
            raise InputError(
                f"activation must be {', '.join(ACTIVATIONS)} or Activation(forward, backward); "
                f"got {self.activation!r}"
            )
        needed = sum((inputs + 1) * outputs for inputs, outputs in pairwise(self.sizes))
        require_shape(f"for the sizes {self.sizes}, theta must be", self.theta.shape, (needed,))

    @cached_property
    def weights(self) -> list[tuple[Real, Real]]:
        """Each layer's W (out, in) and b (out,), as views of theta."""
        pairs, rest = [], self.theta
        for inputs, outputs in pairwise(self.sizes):
            W, rest = rest[: outputs * inputs], rest[outputs * inputs :]
            b, rest = rest[:outputs], rest[outputs:]
            pairs.append((W.reshape(outputs, inputs), b))
        return pairs

    @property
    def phi(self) -> Activation:
        """The activation, whether it was given by name or not."""
        return ACTIVATIONS[self.activation] if isinstance(self.activation, str) else self.activation

    def with_theta(self, theta: Real) -> "MLP":
        """The same network with other parameters."""
        require_copyable(self)
        return replace(self, theta=theta)

    def forward(self, x: Real) -> tuple[Real, list[Real]]:
        """Eq. 7, layer by layer: x (n, in) -> (n, out), and the tape: each layer's input."""
        require_shape("for this input, the MLP's sizes must begin", (self.sizes[0],), x.shape[-1:])
        *hidden, last = self.weights
        tape = [x]
        for W, b in hidden:
            tape.append(self.phi.forward(layers.dense(W, b, tape[-1])))
        return layers.dense(*last, tape[-1]), tape

    def backward(self, tape: list[Real], dy: Real) -> Real:
        """Carry dy (n, out) back to dtheta, summed over the samples."""
        return self._chain_rule(tape, dy)[0]

    def backpropagate(self, tape: list[Real], dy: Real) -> tuple[Real, Real]:
        """The same pass taken one step further: dtheta, and dx (n, in)."""
        dtheta, dfirst = self._chain_rule(tape, dy)
        return dtheta, layers.dense_backward(self.weights[0][0], dfirst)

    def _chain_rule(self, tape: list[Real], dy: Real) -> tuple[Real, Real]:
        """From the last layer to the first: dtheta, and the gradient at the first's W x + b."""
        require_shape("for this dy, the MLP's sizes must end", (self.sizes[-1],), dy.shape[-1:])
        parts: list[Real] = []
        for layer in reversed(range(len(tape))):
            x, (W, _b) = tape[layer], self.weights[layer]
            dW, db = layers.dense_gradient(x, dy)
            parts = [dW.ravel(), db, *parts]
            if layer > 0:
                if self.phi.from_input:  # the tape has only the activation's output
                    x = layers.dense(*self.weights[layer - 1], tape[layer - 1])
                elif self.phi is self.activation:  # one's own might write to the tape
                    x = np.copy(x)
                dy = self.phi.backward(x, layers.dense_backward(W, dy))
        return np.concatenate(parts), dy
