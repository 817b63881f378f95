"""Gathering evidence on the gradient with respect to one array: its slopes along directions."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from npradar.arrays import Array, Real
from npradar.check.slopes import one_sided_slope, rounding_noise

MAX_COORDINATES = 256  # a larger array is probed along random directions, and at a sample


@dataclass(frozen=True)
class Probe:
    """The slope along a direction, which is ``weights`` at ``indices`` and zero elsewhere."""

    indices: Array
    weights: Real
    left: float
    right: float
    error: float

    @property
    def is_kink(self) -> bool:
        return abs(self.right - self.left) > 2 * self.error

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def slack(self) -> float:
        """A valid subgradient's slope lies within this of the centre."""
        return abs(self.right - self.left) / 2 + self.error

    def along(self, gradient: Real) -> float:
        return float(gradient[self.indices] @ self.weights)

    def excess(self, gradient: Real) -> float:
        """How far off a gradient is, in units of the slack."""
        return abs(self.along(gradient) - self.centre) / (self.slack + 1e-300)


class Prober:
    """Probes f around the real vector x, where the gradient is said to be ``claimed``."""

    def __init__(
        self, f: Callable[[Real], float], x: Real, claimed: Real, eps: float, seed: int
    ) -> None:
        self.f, self.x, self.claimed, self.eps = f, x, claimed, eps
        self.rng, self.f0 = np.random.default_rng(seed), f(x)
        self.size = float(np.abs(x).max()) or 1.0
        self.scale = np.where(x == 0, self.size, np.maximum(np.abs(x), 1e-30 * self.size))
        largest = float(np.abs(claimed * x).max())
        lines = [self._line(self.scale * self._random_weights(len(x))) for _ in range(3)]
        self.noise = max(rounding_noise(lines[0], eps), eps / 2 * (abs(self.f0) + largest))
        # Rounding x alone moves any gradient by eps times the curvature. At an extremum, that is
        # all there is to it.
        bends = [abs(line(1e-3) - 2 * line(2e-3) + line(3e-3)) / 1e-6 for line in lines]
        self.blur = 8 * eps * (largest + max(filter(math.isfinite, bends), default=0.0))

    def gather(self) -> list[Probe]:
        """Probe every coordinate of a small array, or enough of a large one."""
        n = len(self.x)
        everything = np.arange(n)
        chosen = everything
        if n > MAX_COORDINATES:
            largest = np.argsort(np.abs(self.claimed))[-8:]
            chosen = np.union1d(largest, self.rng.choice(n, 24, replace=False))
        probes = [self.probe(np.array([i]), np.ones(1)) for i in chosen]
        if n > MAX_COORDINATES:
            # Steps in proportion to each entry, and steps of one size, see different errors.
            scales = (self.scale, self.scale, self.size, self.size)
            wide = [self.probe(everything, s * self._random_weights(n)) for s in scales]
            probes += wide + self._narrow_down(max(wide, key=self._suspicion))
        return probes

    def together(self, kinks: list[Probe]) -> Probe | None:
        """Move kinked coordinates at once: a tie for a maximum may be shared, not counted twice.

        The result bounds the subgradients only if the kinks all bend the same way.
        """
        if len(kinks) < 2 or len({p.right > p.left for p in kinks}) > 1:
            return None
        weights = np.array([math.copysign(1, p.centre) for p in kinks])
        return self.probe(np.concatenate([p.indices for p in kinks]), weights)

    def probe(self, indices: Array, weights: Real) -> Probe:
        """Measure both one-sided slopes along a direction."""
        direction = np.zeros(len(self.x))
        direction[indices] = weights
        first = 2.0 ** math.ceil(math.log2(self.eps * np.min(self.scale[indices] / abs(weights))))
        last = 4 * max(self.size, 1.0) / float(np.abs(weights).max())
        (left, left_error), (right, right_error) = (
            one_sided_slope(self._line(d), self.f0, self.noise, first, last)
            for d in (-direction, direction)
        )
        left = -left
        if math.isinf(left_error):  # x is on the edge of f's domain
            left, left_error = right, right_error
        elif math.isinf(right_error):
            right, right_error = left, left_error
        rounding = math.sqrt(self.eps) * np.linalg.norm(self.claimed[indices] * weights)
        rounding += self.blur * np.linalg.norm(weights / self.scale[indices])
        return Probe(indices, weights, left, right, max(left_error, right_error) + float(rounding))

    def _line(self, direction: Real) -> Callable[[float], float]:
        return lambda t: self.f(self.x + t * direction)

    def _narrow_down(self, probe: Probe) -> list[Probe]:
        """Halve a direction again and again, following a mismatch or a kink to its coordinate."""
        probes: list[Probe] = []
        while len(probe.indices) > 1 and self._suspicion(probe) > 0:
            halves = zip(
                *(np.array_split(a, 2) for a in (probe.indices, probe.weights)), strict=True
            )
            probes += [self.probe(i, w if len(i) > 1 else np.ones(1)) for i, w in halves]
            probe = max(probes[-2:], key=self._suspicion)
        return probes

    def _suspicion(self, probe: Probe) -> float:
        excess = probe.excess(self.claimed)
        if probe.is_kink:
            return min(max(excess, 0.5), 1.0)
        return excess if excess > 1 else 0.0

    def _random_weights(self, n: int) -> Real:
        return self.rng.uniform(0.5, 1.5, n) * np.sign(self.rng.random(n) - 0.5)
