"""A function of one float64 vector, its claimed gradient, and the sizes that belong to them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npradar.arrays import Array, Real

TOLERANCE = 0.01  # ok means that no entry is off by more than this share of its scale
EPS, SINGLE, HALF, BFLOAT = 2.0**-52, 2.0**-23, 2.0**-10, 2.0**-7  # float64, 32, 16 and bfloat16
DOUBLE = 1e-12  # a precision finer than this leaves digits to spare for steps far apart


@dataclass(frozen=True)
class Problem:
    """``f`` and ``grad`` return NaN outside their domain. A property has a value for each entry."""

    f: Callable[[Real], float]
    grad: Callable[[Real], Real]
    x: Real
    f0: float  # f(x)
    gradient: Real  # grad(x)
    arrays: list[slice]  # where each of the user's arrays lies in x
    eps: Real  # the precision in which f gets each entry
    f_eps: float  # the coarsest precision that goes into f or comes out
    f_size: float  # |f(x)|, or the size of its terms if it is known to be a sum

    def array_max(self, values: Real) -> Real:
        """For each entry, the largest modulus in its array."""
        return self._by_array(np.max, values)

    def _by_array(self, statistic: Callable[[Real], float], values: Real) -> Real:
        each = [statistic(np.abs(values[array])) for array in self.arrays]
        return np.repeat(each, [array.stop - array.start for array in self.arrays])

    @cached_property
    def f_range(self) -> float:
        """The size of f, and of the change that one entry of x makes in it."""
        return self.f_size + float(np.abs(self.gradient * self.x).max())

    @cached_property
    def extent(self) -> Real:
        """The size of the array of x, or 1 if that is all zeros."""
        largest = self.array_max(self.x)
        return np.where(largest == 0, 1, largest)

    @cached_property
    def magnitude(self) -> Real:
        """|x|. A zero takes the size of its array, or less where f is steep, as in padding."""
        steep_width = self.f_range / np.abs(self.gradient) if self.f_range > EPS else np.inf
        return np.where(self.x == 0, np.fmin(self.extent, 16 * steep_width), np.abs(self.x))

    @cached_property
    def may_be_padding(self) -> Array:
        """Zeros, and values that repeat more than the array's rarest, unless it is all zeros."""
        found = np.zeros(len(self.x), bool)
        for array in self.arrays:
            _, which, counts = np.unique(self.x[array], return_inverse=True, return_counts=True)
            is_filler = (self.x[array] == 0) | (counts > counts.min())[which]
            found[array] = self.x[array] == 0 if is_filler.all() else is_filler
        return np.asarray(found & (self.array_max(self.x) > 0))

    @cached_property
    def slope_across(self) -> Real:
        """The slope that changes f by its own size, across the array."""
        effects = np.abs(self.gradient * self.x)[~self.may_be_padding]
        return (self.f_size + float(effects.max())) / self.extent

    @cached_property
    def small_slope(self) -> Real:
        """The lowest decile of the array's nonzero gradient, which huge entries cannot raise."""

        def decile(sizes: Real) -> float:
            nonzero = sizes[sizes > 0]
            return float(np.quantile(nonzero, 0.1, method="lower")) if nonzero.size else np.inf

        # There may be any amount of padding. But a repeated value may also be a tie.
        parts = ~self.may_be_padding, self.x != 0
        deciles = [self._by_array(decile, self.gradient * part) for part in parts]
        return np.asarray(np.min([*deciles, self.slope_across], axis=0))

    @cached_property
    def large_slope(self) -> Real:
        """The array's largest entry of the gradient, unless that dwarfs both the others and 1."""
        limit = np.minimum(30 * self.small_slope, 4 * self.slope_across)  # 3.8 sigma, if Gaussian
        return np.minimum(self.array_max(self.gradient), np.maximum(limit, 1))

    @cached_property
    def is_steep_padding(self) -> Array:
        return np.asarray(self.may_be_padding & (np.abs(self.gradient) > 2 * self.large_slope))

    def largest(self, slopes: Real) -> Real:
        """Like ``array_max``, but steep padding counts only for itself."""
        of_the_rest = self.array_max(slopes * ~self.is_steep_padding)
        of_the_rest = np.maximum(of_the_rest, self.large_slope)
        return np.where(self.is_steep_padding, self.array_max(slopes), of_the_rest)
