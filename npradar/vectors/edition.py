"""Which reference vectors: their sizes, and how their numbers are laid out."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from npradar import nn
from npradar.arrays import Array, Complex, Real
from npradar.errors import InputError, require_count

MAX_SIZE = 256  # of K and of M
LAYOUTS = ("stacked", "interleaved")
HEADER = ("suite_version", "suite_chips", "suite_width", "suite_interleaved")
PARTS = ("W1", "b1", "W2", "b2", "W3", "b3")
Sizes = tuple[int, ...]


@dataclass(frozen=True)
class Edition:
    """The defaults are version 1. Its sizes are unequal, so that a transposition shows."""

    chips: int = 3  # K
    width: int = 4  # M
    layout: str = "stacked"  # of real and imaginary parts, where they enter or leave a network

    def __post_init__(self) -> None:
        for name in ("chips", "width"):
            require_count(name, getattr(self, name), 1, MAX_SIZE)
            object.__setattr__(self, name, int(getattr(self, name)))
        if self.layout not in LAYOUTS:
            raise InputError(f"layout must be 'stacked' or 'interleaved'; got {self.layout!r}")

    def __str__(self) -> str:
        return f"K = {self.chips}, M = {self.width} and the {self.layout} layout"

    @property
    def version(self) -> int:
        """A release that knows only version 1 must refuse the others, not grade them wrongly."""
        return 1 if self == Edition() else 2

    @property
    def header(self) -> dict[str, int]:
        """How a file says which edition it is: in numbers, which every format can hold."""
        if self.version == 1:
            return {"suite_version": 1}
        values = (self.version, self.chips, self.width, LAYOUTS.index(self.layout))
        return dict(zip(HEADER, values, strict=True))

    @property
    def sizes(self) -> dict[str, Sizes]:
        """The layers' sizes for ``theta_t`` and ``theta_r``."""
        K, M = self.chips, self.width
        return {"theta_t": (2 * K, M, M, 2 * K), "theta_r": (2 * K, M, M, 1)}


def part_shapes(sizes: Sizes) -> list[Sizes]:
    """The shapes of W1, b1, W2 and so on."""
    return [shape for n_in, n_out in pairwise(sizes) for shape in ((n_out, n_in), (n_out,))]


def has_shape(array: Array, shape: Sizes) -> bool:
    """Axes of length 1 do not count, so a vector may be a row or a column."""
    return array.squeeze().shape == tuple(length for length in shape if length != 1)


def split(theta: Array, sizes: Sizes) -> dict[str, Array]:
    """W1, b1, W2 and so on, as views of theta."""
    layers = nn.MLP(sizes, "elu", theta).weights
    return dict(zip(PARTS, (part for layer in layers for part in layer), strict=True))


def as_reals(z: Complex, layout: str) -> Real:
    """(..., K) -> (..., 2K) in the layout. Each of these two is the other's backward pass."""
    if layout == "stacked":
        return nn.to_real(z)
    return np.stack([z.real, z.imag], axis=-1).reshape(*z.shape[:-1], -1)


def as_complex(x: Real, layout: str) -> Complex:
    """(..., 2K) in the layout -> (..., K)."""
    return nn.to_complex(x) if layout == "stacked" else x[..., 0::2] + 1j * x[..., 1::2]
