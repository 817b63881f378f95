"""Quick ways to draw random numbers and to convolve. A reader of the method can skip this file."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from npradar.arrays import Complex, Real
from npradar.errors import InputError

PHASES = 2**12
FFT_CHIPS = 32  # for longer pulses than this, the FFT is quicker than the sum


def uniforms_and_phasors(
    rng: np.random.Generator, size: tuple[int, int], dtype: DTypeLike
) -> tuple[Real, Complex]:
    """u, uniform on (0, 1], and exp(j phi) with phi uniform over 4,096 phases. Each is (n, m)."""
    bits, table = _random_bits(rng, size), _phasors(np.dtype(dtype))
    # u takes all 32 bits: the 24 of a float32 uniform would lose 1% of the power at shape 0.25.
    u = bits.astype(table.real.dtype)
    u += 0.5
    u *= 2.0**-32
    # The last 12 bits, which move u by under 1e-6, also pick the phase from a table. That spares
    # a second random number, a sine and a cosine.
    bits &= PHASES - 1
    return u, table.take(bits.T, mode="wrap").T  # "wrap" is the quickest mode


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


def gamma(x: Real | float) -> Real | float:
    """The gamma function of a number, or of an array with few different values."""
    if not isinstance(x, np.ndarray):
        return math.gamma(x)
    values = np.unique(x)
    return np.array([math.gamma(value) for value in values], x.dtype)[np.searchsorted(values, x)]


def autoregress(rho: float, white: Complex) -> Complex:
    """F w for each row w of (n, K), where F F^T has entries rho^|k-h|, in K steps and not K^2."""
    noise = math.sqrt(1 - rho**2) * white
    noise[:, 0] = white[:, 0]
    for k in range(1, white.shape[1]):
        noise[:, k] += rho * noise[:, k - 1]
    return noise


def echo_by_fft(a: Complex, cells: Complex) -> Complex:
    """The same as ``echo``, in K log K steps a sample and not K^2."""
    K = a.shape[1]
    z: Complex = np.fft.ifft(_spectrum(a, 2 * K) * _spectrum(cells, 2 * K))[:, K - 1 : -1]
    z *= (2 * K) ** 2
    return z


def _spectrum(x: Complex, length: int) -> Complex:
    """The DFT of each row, divided by ``length``. NumPy's FFT is quickest when called so."""
    padded = np.zeros((len(x), length), np.result_type(x, np.complex64))
    padded[:, : x.shape[1]] = x
    return np.fft.fft(padded, norm="forward", out=padded)
