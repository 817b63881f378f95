"""The Gaussian policy of Sec. V-A: a ~ CN(sqrt(1 - v) y, (v / K) I), with v = sigma_p^2.

The mean shrinks as the noise grows, so the expected energy of a stays 1. In each function, y is
one waveform (K,), or one for each sample (n, K).
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from npradar.arrays import Complex, Real
from npradar.radar import gaussian


def mean(y: Complex, v: float) -> Complex:
    """The centre of the policy."""
    return math.sqrt(1 - v) * y


def sample(rng: np.random.Generator, y: Complex, v: float, n: int) -> Complex:
    """Draw n waveforms a (n, K) to explore around y."""
    K: int = y.shape[-1]
    return mean(y, v) + gaussian(rng, (n, K), np.result_type(y, np.complex64), power=v / K)


def log_density(a: Complex, y: Complex, v: float) -> Real:
    """ln pi(a | y) for each row of a (n, K), as (n,)."""
    K: int = y.shape[-1]
    # ln pi = -K ln(pi v / K) - (K / v) ||a - sqrt(1 - v) y||^2
    distance: Real = np.sum(np.abs(a - mean(y, v)) ** 2, axis=1)
    return -K * math.log(math.pi * v / K) - K / v * distance


def score(a: Complex, y: Complex, v: float) -> Complex:
    """The gradient of ln pi(a | y) with respect to y, with a held fixed: (n, K)."""
    K: int = y.shape[-1]
    # The gradient of ||w||^2 is 2 w, and w = a - sqrt(1 - v) y brings the factor -sqrt(1 - v).
    return 2 * K / v * math.sqrt(1 - v) * (a - mean(y, v))


class Policy(Protocol):
    """What training needs of a policy: tries a (n, K), and grad_y ln pi(a | y) for each, (n, K)."""

    def sample(self, rng: np.random.Generator, y: Complex, n: int) -> Complex: ...
    def score(self, a: Complex, y: Complex) -> Complex: ...


@dataclass(frozen=True)
class GaussianPolicy:
    """The paper's policy, as a ``Policy``."""

    v: float

    def sample(self, rng: np.random.Generator, y: Complex, n: int) -> Complex:
        return sample(rng, y, self.v, n)

    def score(self, a: Complex, y: Complex) -> Complex:
        return score(a, y, self.v)
