"""The feedforward network of Sec. II-B, with all its parameters in one vector theta."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Real, on_copies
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
    "relu": Activation(layers.relu, layers.relu_backward),
    "tanh": Activation(np.tanh, layers.tanh_backward),
}


def as_activation(given: str | Activation) -> Activation:
    """The activation of that name, or one's own."""
    if isinstance(given, Activation):
        return given._replace(backward=on_copies(given.backward))
    if isinstance(given, str) and given in ACTIVATIONS:
        return ACTIVATIONS[given]
    names = ", ".join(ACTIVATIONS)
    raise InputError(f"activation must be {names} or Activation(forward, backward); got {given!r}")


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
        as_activation(self.activation)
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

    def with_theta(self, theta: Real) -> "MLP":
        """The same network with other parameters."""
        require_copyable(self)
        return replace(self, theta=theta)

    def forward(self, x: Real) -> tuple[Real, list[Real]]:
        """Eq. 7, layer by layer: x (n, in) -> (n, out), and the tape: each layer's input."""
        require_shape("for this input, the MLP's sizes must begin", (self.sizes[0],), x.shape[-1:])
        activation = as_activation(self.activation)
        *hidden, last = self.weights
        tape = [x]
        for W, b in hidden:
            tape.append(activation.forward(layers.dense(W, b, tape[-1])))
        return layers.dense(*last, tape[-1]), tape

    def backpropagate(self, tape: list[Real], dy: Real) -> tuple[Real, Real]:
        """Carry dy (n, out) back to dtheta, summed over the samples, and to dx (n, in)."""
        require_shape("for this dy, the MLP's sizes must end", (self.sizes[-1],), dy.shape[-1:])
        activation = as_activation(self.activation)
        parts: list[Real] = []
        for layer in reversed(range(len(tape))):
            x, (W, _b) = tape[layer], self.weights[layer]
            dW, db = layers.dense_gradient(x, dy)
            parts = [dW.ravel(), db, *parts]
            dx = layers.dense_backward(W, dy)
            if layer > 0:  # x came out of an activation
                if activation.from_input:  # the tape has only the activation's output
                    x = layers.dense(*self.weights[layer - 1], tape[layer - 1])
                dy = activation.backward(x, dx)
        return np.concatenate(parts), dx

    def backward(self, tape: list[Real], dy: Real) -> Real:
        """Carry dy (n, out) back to dtheta alone."""
        return self.backpropagate(tape, dy)[0]
