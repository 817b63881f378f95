"""The feedforward network of Sec. II-B, with all its parameters in one vector theta."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Real
from npradar.nn import layers

Activation = Literal["elu", "sigmoid"]
ACTIVATIONS = {
    "elu": (layers.elu, layers.elu_backward),
    "sigmoid": (layers.sigmoid, layers.sigmoid_backward),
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
    activation: Activation
    theta: Real  # W of layer 1 row by row, b of layer 1, W of layer 2, and so on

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
        return MLP(self.sizes, self.activation, theta)

    def forward(self, x: Real) -> tuple[Real, list[Real]]:
        """Eq. 7, layer by layer: x (n, in) -> (n, out), and the tape: each layer's input."""
        activate, _ = ACTIVATIONS[self.activation]
        *hidden, last = self.weights
        tape = [x]
        for W, b in hidden:
            tape.append(activate(layers.dense(W, b, tape[-1])))
        return layers.dense(*last, tape[-1]), tape

    def backpropagate(self, tape: list[Real], dy: Real) -> tuple[Real, Real]:
        """Carry dy (n, out) back to dtheta, and to the gradient at the first layer's W x + b."""
        _, activate_backward = ACTIVATIONS[self.activation]
        parts: list[Real] = []
        for layer in reversed(range(len(tape))):
            x, (W, _b) = tape[layer], self.weights[layer]
            dW, db = layers.dense_gradient(x, dy)
            parts = [dW.ravel(), db, *parts]
            if layer > 0:
                dy = activate_backward(x, layers.dense_backward(W, dy))
        return np.concatenate(parts), dy

    def backward(self, tape: list[Real], dy: Real) -> Real:
        """Carry dy (n, out) back to dtheta, summed over the samples."""
        return self.backpropagate(tape, dy)[0]

    def backward_to_input(self, tape: list[Real], dy: Real) -> Real:
        """Carry dy (n, out) back to dx (n, in)."""
        W, _b = self.weights[0]
        return layers.dense_backward(W, self.backpropagate(tape, dy)[1])
