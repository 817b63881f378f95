"""What engineers look at in a waveform."""

import math

import numpy as np

from npradar.arrays import Complex, Real


def decibels(ratio: float) -> float:
    """10 log10 of a power ratio. Zero, which rounding can reach, is given as -300 dB."""
    return 10 * math.log10(max(ratio, 1e-30))


def energy_spectrum(y: Complex, points: int = 1024) -> tuple[Real, Real]:
    """Frequencies in [0, 1), and the energy spectral density of y (..., K): eq. 18's integrand."""
    points = max(points, np.shape(y)[-1])
    return np.arange(points) / points, np.abs(np.fft.fft(y, points)) ** 2


def autocorrelation(y: Complex) -> Real:
    """|y^H J_g y| for the lags g = -K+1 to K-1."""
    return np.abs(np.correlate(y, y, "full"))
