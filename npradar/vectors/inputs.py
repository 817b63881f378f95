"""The inputs of the reference vectors. Version 1 is frozen: users' saved answers depend on it."""

import math
import random
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np

from npradar.arrays import Array

SUITE_VERSION = 1
K, M, N = 3, 4, 7  # chips, width, samples: unequal, as are 2K and 2K-1, so a transposition shows
TRANSMITTER_SIZES, RECEIVER_SIZES = (2 * K, M, M, 2 * K), (2 * K, M, M, 1)


def make_inputs() -> SimpleNamespace:
    """Every input, by its name without the prefix ``in_``."""
    # Python promises that this stream never changes. NumPy makes no such promise for its own.
    source = random.Random(SUITE_VERSION)

    def uniform(*shape: int) -> Array:
        draws = [round(0.001 + 0.998 * source.random(), 3) for _ in range(math.prod(shape))]
        return np.reshape(draws, shape)

    def real(*shape: int, scale: float = 1.0) -> Array:
        normal: Array = np.vectorize(NormalDist().inv_cdf)(uniform(*shape))
        return np.round(scale * normal, 3)

    def complex_(*shape: int, scale: float = 1.0) -> Array:
        return real(*shape, scale=scale) + 1j * real(*shape, scale=scale)

    values = {
        "x": real(N, 2 * K),
        "W": real(M, 2 * K),
        "b": real(M),
        "h": real(N, M, scale=2),
        "dh": real(N, M),
        "u": complex_(K),
        "y": [0.1 + 0.5j, -0.7 + 0.2j, 0.4 - 0.05**0.5 * 1j],
        "dy": complex_(K),
        "logits": [-1.25, 0.4, 2.5, -40.0, 40.0, -0.3, 1.1],
        "dlogits": real(N),
        "labels": [1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0],
        "s": complex_(K, scale=0.5),
        "theta_t": real(78, scale=0.6),
        "theta_r": real(53, scale=0.9),
        "z": complex_(N, K),
        "dz": complex_(N, K),
        "uniform": uniform(N, 2 * K - 1),
        "phase": np.round(2 * np.pi * uniform(N, 2 * K - 1), 3),
        "shape": 0.8,
        "clutter_power": [0.05, 0.4, 0.2, 0.7, 0.1],
        "noise_normal": complex_(N, K),
        "rho": 0.7,
        "a": complex_(N, K, scale=0.4),
        "alpha": complex_(N, scale=1.5),
        "gamma": complex_(N, 2 * K - 1, scale=0.5),
        "noise": complex_(N, K, scale=0.7),
        "bands": [[0.05, 0.2, 1.5], [0.55, 0.8, 0.4]],
        "policy_variance": 0.2,
        "policy_normal": complex_(N, K),
        "theta": real(5, scale=0.2),
        "gradients": real(4, 5) * [1.0, 30.0, 1e-3, 1e-7, 1e-8],  # the small ones test epsilon
        "rate": 0.05,
        "par_weight": 0.1,
        "spectrum_weight": 0.3,
    }
    return SimpleNamespace(**{name: np.asarray(value) for name, value in values.items()})
