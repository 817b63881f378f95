"""What engineers look at in a waveform, and its figures in decibels, hertz and metres."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.constants import speed_of_light

from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_number
from npradar.radar import Band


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


def filter_response(y: Complex, w: Complex) -> Real:
    """|w^H J_g y| for the lags g = -K+1 to K-1, over that at lag 0.

    It is what a point target leaves in the range cells around it. Only for the matched filter,
    w = y, is it the autocorrelation.
    """
    response = np.abs(np.correlate(y, w, "full"))
    return np.asarray(response / max(response[len(y) - 1], 1e-15 * response.max(), 1e-300))


def ambiguity(y: Complex, doppler: Real) -> Real:
    """The matched filter's output for an echo of y shifted by each Doppler, in cycles per chip.

    It is |sum_k y_(k+g) exp(j 2 pi f (k+g)) conj(y_k)|, with a row for each f and a column for
    each lag g = -K+1 to K-1.
    """
    if (largest := np.max(np.abs(doppler), initial=0)) > 1:
        raise InputError(
            f"doppler is in cycles per chip, from -1 to 1, so divide hertz by the chip rate; got "
            f"{largest:g}"
        )
    shifted = y * np.exp(2j * np.pi * np.outer(doppler, np.arange(len(y))))
    return np.abs([np.correlate(echo, y, "full") for echo in shifted])


def bands_from_hertz(bands: Iterable[Sequence[float]], chip_rate: float) -> tuple[Band, ...]:
    """Bands in cycles per chip, from (low, high) or (low, high, weight) as offsets in hertz.

    Offsets run from -chip_rate / 2 to chip_rate / 2. A band across zero becomes two.
    """
    require_chip_rate(chip_rate)
    found = []
    for band in bands:
        if np.shape(band) not in ((2,), (3,)):
            raise InputError(
                f"each band must be a low edge, a high edge and an optional weight; got {band}"
            )
        low, high, *weight = band
        require_number("a band's low edge in hertz", low, -chip_rate / 2, chip_rate / 2, "[)")
        require_number("a band's high edge in hertz", high, low, chip_rate / 2, "(]")
        if low >= -1 and high <= 1 and chip_rate > 100:
            raise InputError(
                f"the band {low:g} to {high:g} looks like cycles per chip, but with a chip rate "
                "bands are offsets in hertz"
            )
        if low < 0:
            found.append(Band(1 + low / chip_rate, 1 + min(high, 0) / chip_rate, *weight))
        if high > 0:
            found.append(Band(max(low, 0) / chip_rate, high / chip_rate, *weight))
    return tuple(found)


def range_m(delay: float, chip_rate: float) -> float:
    """The range in metres that a delay in chips stands for."""
    return delay * speed_of_light / (2 * chip_rate)


def require_chip_rate(chip_rate: float | None) -> None:
    """Refuse anything but None or a rate in hertz."""
    if chip_rate is not None:
        require_number("chip_rate", chip_rate, 1e-3, 1e15)
