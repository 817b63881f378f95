"""The two networks in either layout, and their parameters layer by layer."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from npradar import nn
from npradar.arrays import Array, Complex, Real
from npradar.vectors.edition import Edition

PARTS = ("W1", "b1", "W2", "b2", "W3", "b3")
Sizes = tuple[int, ...]


def network_sizes(edition: Edition) -> dict[str, Sizes]:
    """The layers' sizes for ``theta_t`` and ``theta_r``."""
    K, M = edition.chips, edition.width
    return {"theta_t": (2 * K, M, M, 2 * K), "theta_r": (2 * K, M, M, 1)}


def part_shapes(sizes: Sizes) -> list[Sizes]:
    """The shapes of W1, b1, W2 and so on."""
    return [shape for n_in, n_out in pairwise(sizes) for shape in ((n_out, n_in), (n_out,))]


def split(theta: Real, sizes: Sizes) -> dict[str, Real]:
    """W1, b1, W2 and so on, as views of theta."""
    layers = nn.MLP(sizes, "elu", theta).weights
    return dict(zip(PARTS, (part for layer in layers for part in layer), strict=True))


def _order(length: int, layout: str) -> Array:
    """For each place in the layout, the place in the stacked layout that it takes from."""
    places = np.arange(length)
    return places.reshape(2, -1).T.ravel() if layout == "interleaved" else places


def from_stacked(x: Real, layout: str) -> Real:
    """Reorder the last axis, from all real parts and then all imaginary parts to the layout."""
    return x[..., _order(x.shape[-1], layout)]


def to_stacked(x: Real, layout: str) -> Real:
    """Undo ``from_stacked``. Each is also the other's backward pass."""
    return x[..., np.argsort(_order(x.shape[-1], layout))]


def unstack(x: Real, layout: str) -> Complex:
    """(..., 2K) in the layout -> (..., K)."""
    return nn.to_complex(to_stacked(x, layout))


@dataclass(frozen=True, eq=False)
class LaidOutMLP(nn.MLP):
    """A network whose theta is for any layout, seen by the core, which always stacks."""

    takes: str = "stacked"
    gives: str = "stacked"

    def forward(self, x: Real) -> tuple[Real, list[Real]]:
        y, tape = super().forward(from_stacked(x, self.takes))
        return to_stacked(y, self.gives), tape

    def backward(self, tape: list[Real], dy: Real) -> Real:
        return super().backward(tape, from_stacked(dy, self.gives))

    def backward_to_input(self, tape: list[Real], dy: Real) -> Real:
        return to_stacked(super().backward_to_input(tape, from_stacked(dy, self.gives)), self.takes)
