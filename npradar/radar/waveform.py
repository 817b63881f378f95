"""The chirp, and the two waveform penalties of Sec. III-C with their gradients (Appendix A)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from npradar.arrays import Complex
from npradar.errors import InputError, require_number, require_one_waveform


def chirp(chips: int) -> Complex:
    """Eq. 40: the linear FM pulse (K,) that is the transmitter's constant input.

    The paper's pulse sweeps half the sampling rate, which makes its R / f_s^2 (the chirp rate in
    cycles per chip squared) 1 / 2K. That holds for any K.
    """
    k = np.arange(chips)
    s: Complex = np.exp(1j * np.pi * k**2 / (2 * chips)) / np.sqrt(chips)
    return s


def par(y: Complex) -> float:
    """Eq. 17: the peak-to-average power ratio of y (K,), from 1 to K."""
    require_one_waveform(np.shape(y))
    power = np.abs(y) ** 2
    return float(power.max() / power.mean())


def par_gradient(y: Complex) -> Complex:
    """Eq. A.2, (K,): the gradient of K max|y_k|^2, which is the PAR when y has unit energy.

    It lacks the radial term of eq. 17's gradient, which ``normalize_backward`` would remove
    anyway. When chips tie for the peak, the first takes it all: that is one valid subgradient.
    """
    require_one_waveform(np.shape(y))
    peak = np.argmax(np.abs(y))
    dy = np.zeros_like(y)
    dy[peak] = 2 * len(y) * y[peak]
    return dy


@dataclass(frozen=True)
class Band:
    """A band shared with another system, in cycles per chip, and the weight of its energy."""

    low: float
    high: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        require_number("a band's low edge", self.low, 0, 1, "[)")
        require_number("a band's high edge", self.high, self.low, 1, "(]")
        require_number("a band's weight", self.weight, 0, 1e6, "(]")


Bands = Iterable[Band | Sequence[float]]  # each a Band, or (low, high) with an optional weight


def as_bands(bands: Bands) -> tuple[Band, ...]:
    """The bands, checked and in one form."""
    if not isinstance(bands, Iterable):
        raise InputError(f"bands must be a list, such as [(0.3, 0.35)]; got {bands!r}")
    bands = tuple(bands)
    if not all(isinstance(band, Band) or np.shape(band) in ((2,), (3,)) for band in bands):
        raise InputError(
            f"each band must be a low edge, a high edge and an optional weight; got {bands}"
        )
    return tuple(band if isinstance(band, Band) else Band(*band) for band in bands)


PAPER_BANDS = (Band(0.3, 0.35), Band(0.5, 0.6))


def interference_matrix(chips: int, bands: Bands) -> Complex:
    """Eq. 19, summed over the bands with their weights: Omega (K, K), read-only."""
    return _omega(chips, as_bands(bands))


@lru_cache(maxsize=8)
def _omega(chips: int, bands: tuple[Band, ...]) -> Complex:
    lag = np.arange(1 - chips, chips)  # an entry depends only on its row minus its column
    entry = np.zeros(len(lag), complex)
    for band in bands:
        # Eq. 19 with the band's centre factored out, so that one line covers lag 0 too.
        width, centre = band.high - band.low, (band.high + band.low) / 2
        entry += band.weight * width * np.sinc(width * lag) * np.exp(2j * np.pi * centre * lag)
    omega: Complex = entry[np.subtract.outer(range(chips), range(chips)) + chips - 1]
    omega.flags.writeable = False
    return omega


def interference(y: Complex, bands: Bands = PAPER_BANDS) -> float:
    """Eqs. 18 and 20: y^H Omega y, the weighted energy of y (K,) in the shared bands."""
    require_one_waveform(np.shape(y))
    return float(np.vdot(y, interference_matrix(len(y), bands) @ y).real)


def interference_gradient(y: Complex, bands: Bands = PAPER_BANDS) -> Complex:
    """Eq. A.4 as one complex vector (K,): 2 Omega y."""
    require_one_waveform(np.shape(y))
    return np.asarray(2 * (interference_matrix(len(y), bands) @ y))


@dataclass(frozen=True)
class Penalty:
    """The term lambda J of eq. 21, for either penalty or both."""

    par_weight: float = 0.0
    spectrum_weight: float = 0.0
    bands: tuple[Band, ...] = PAPER_BANDS

    def __post_init__(self) -> None:
        require_number("par_weight", self.par_weight, 0, 1e6)
        require_number("spectrum_weight", self.spectrum_weight, 0, 1e6)
        object.__setattr__(self, "bands", as_bands(self.bands))

    def value(self, y: Complex) -> float:
        """lambda J for the waveform y (K,)."""
        return self.par_weight * par(y) + self.spectrum_weight * interference(y, self.bands)

    def gradient(self, y: Complex) -> Complex:
        """Its gradient (K,), apart from a radial term that the transmitter's last layer drops."""
        dspectrum = interference_gradient(y, self.bands) if self.spectrum_weight else 0
        return self.par_weight * par_gradient(y) + self.spectrum_weight * dspectrum
