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


def correlations(y: Complex) -> Complex:
    """The autocorrelation r_g = sum_k y_(k+g) conj(y_k) at the lags g = 1 to K-1."""
    return np.correlate(y, y, "full")[len(y) :]


def sidelobe(y: Complex) -> float:
    """The autocorrelation's largest power at any lag but 0, over that at lag 0."""
    return float(np.abs(correlations(y)).max(initial=0) / np.vdot(y, y).real) ** 2


def ambiguity(y: Complex, doppler: Real) -> Real:
    """The matched filter's output for an echo of y shifted by each Doppler, in cycles per chip.

    It is |sum_k y_(k+g) exp(j 2 pi f (k+g)) conj(y_k)|, with a row for each f and a column for
    each lag g = -K+1 to K-1.
    """
    shifted = y * np.exp(2j * np.pi * np.outer(doppler, np.arange(len(y))))
    return np.abs([np.correlate(echo, y, "full") for echo in shifted])
