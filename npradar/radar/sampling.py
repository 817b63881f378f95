"""Complex random numbers with a Weibull modulus and a uniform phase. Shape 2 is the Gaussian."""

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Real
from npradar.errors import require_count
from npradar.radar.fast import gamma, uniforms_and_phasors


def generator(seed: int, *stream: int) -> np.random.Generator:
    """A generator on NumPy's quickest bit source. Different ``stream`` numbers are independent."""
    require_count("seed", seed, 0, 2**63 - 1)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def weibull_modulus(u: Real, shape: Real | float, power: Real | float) -> Real:
    """Turn u, uniform on (0, 1], into moduli with the density of eq. 38 and the given power."""
    # Eq. 39, power = nu^2 (2 / beta) Gamma(2 / beta), solved for nu^beta. The shape is beta.
    nu_beta = (power / (2 / shape * gamma(2 / shape))) ** (shape / 2)
    # Eq. 38: P(modulus > r) = exp(-(r / nu)^beta) = u, so r = (-nu^beta ln u)^(1 / beta)
    r: Real = (np.log(u) * np.asarray(-nu_beta, u.dtype)) ** (1 / shape)
    return r


def weibull(
    rng: np.random.Generator,
    size: tuple[int, int],
    dtype: DTypeLike,
    shape: Real | float = 2.0,
    power: Real | float = 1.0,
) -> Complex:
    """Draw (n, m) values of a complex ``dtype``. ``shape`` and ``power`` broadcast to that."""
    u, values = uniforms_and_phasors(rng, size, dtype)  # so far, each value is exp(j phi)
    values *= weibull_modulus(u, shape, power)
    return values


def gaussian(
    rng: np.random.Generator, size: tuple[int, int], dtype: DTypeLike, power: float = 1.0
) -> Complex:
    """Draw (n, m) values from CN(0, power): real and imaginary parts have half the power each."""
    return weibull(rng, size, dtype, 2.0, power)
