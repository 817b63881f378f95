"""Complex random numbers with a Weibull modulus and a uniform phase. Shape 2 is the Gaussian.

Drawing samples costs more than the networks do, so this file is written for speed.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import special

from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_count

PHASES = 2**12


def generator(seed: int, *stream: int) -> np.random.Generator:
    """A generator on NumPy's quickest bit source. Different ``stream`` numbers are independent."""
    require_count("seed", seed, 0, 2**63 - 1)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def weibull_modulus(
    u: Real, shape: Real | float, power: Real | float, out: Real | None = None
) -> Real:
    """Turn u, uniform on (0, 1], into moduli with the density of eq. 38 and the given power."""
    gamma = math.gamma if isinstance(shape, float) else special.gamma  # math's is quicker
    # Eq. 39, power = nu^2 (2 / beta) Gamma(2 / beta), solved for nu^beta
    nu_beta = (power / (2 / shape * gamma(2 / shape))) ** (shape / 2)
    # P(modulus > r) = exp(-(r / nu)^beta) = u, so r = (-nu^beta ln u)^(1 / beta)
    modulus: Real = np.log(u, out=out)
    modulus *= np.asarray(-nu_beta, u.dtype)
    modulus **= 1 / shape
    return modulus


def weibull(
    rng: np.random.Generator,
    size: tuple[int, int],
    dtype: DTypeLike,
    shape: Real | float = 2.0,
    power: Real | float = 1.0,
) -> Complex:
    """Draw (n, m) values of a complex ``dtype``. ``shape`` and ``power`` broadcast to that."""
    bits = _random_bits(rng, size)
    phasors = _phasors(np.dtype(dtype))
    # u takes all 32 bits: the 24 of a float32 uniform would lose 1% of the power at shape 0.25.
    u = bits.astype(phasors.real.dtype)
    u += 0.5
    u *= 2.0**-32
    modulus = weibull_modulus(u, shape, power, out=u)
    # The last 12 bits, which move u by under 1e-6, also pick the phase from a table. That spares
    # a second random number, a sine and a cosine.
    bits &= PHASES - 1
    values = phasors.take(bits.T, mode="clip").T  # "clip" spares a bounds check
    values *= modulus
    return values


def gaussian(
    rng: np.random.Generator, size: tuple[int, int], dtype: DTypeLike, power: float = 1.0
) -> Complex:
    """Draw (n, m) values from CN(0, power): real and imaginary parts have half the power each."""
    return weibull(rng, size, dtype, 2.0, power)


def _random_bits(rng: np.random.Generator, size: tuple[int, int]) -> NDArray[np.uint32]:
    """Uniform 32-bit integers (n, m), with the sample axis contiguous."""
    count = size[0] * size[1]
    if isinstance(rng.bit_generator, np.random.SFC64):  # two from each raw 64-bit word
        bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.uint32)[:count]
    else:
        bits = rng.integers(0, 2**32, count, dtype=np.uint32)
    return bits.reshape(size, order="F")


@cache
def _phasors(dtype: np.dtype[Any]) -> Complex:
    """Evenly spaced phasors, in steps of the golden angle so that any run of them is spread out."""
    if dtype.kind != "c":
        raise InputError(f"dtype must be complex64 or complex128; got {dtype}")
    step = round(PHASES * (3 - 5**0.5) / 2)  # odd, so every phase comes up once
    return np.exp(2j * np.pi * (step * np.arange(PHASES) % PHASES) / PHASES).astype(dtype)
