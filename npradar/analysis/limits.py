"""Hard limits on a waveform of unit energy. A new kind is one class and one field of ``Limits``."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import eigsh

from npradar.analysis.metrics import correlations, decibels, sidelobe
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_number
from npradar.nn import normalize
from npradar.radar import (
    PAPER_BANDS,
    Band,
    interference,
    interference_gradient,
    interference_matrix,
    par,
)
from npradar.radar.waveform import as_bands

MARGIN_DB = 1e-4  # solvers aim this far inside a limit, so as to land within it


@dataclass(frozen=True)
class Limit(ABC):
    """An upper limit on one figure of the waveform y (K,)."""

    name: ClassVar[str]
    max_db: float

    @abstractmethod
    def value(self, y: Complex) -> float:
        """The figure that is limited, as a ratio of powers."""

    @abstractmethod
    def largest(self, chips: int) -> float:
        """The largest value that a waveform of that length can have."""

    @abstractmethod
    def amplitudes(self, y: Complex) -> Real:
        """The smooth quantities that must each stay under the ``peak``.

        They are amplitudes, not powers, so their gradients do not vanish in a deep notch.
        """

    @abstractmethod
    def amplitudes_backward(self, y: Complex, da: Real) -> Complex:
        """Carry da back to dy (K,)."""

    def peak(self, chips: int) -> float:
        """The largest amplitude that solvers aim for."""
        return math.pow(10, (self.max_db - MARGIN_DB) / 20)

    def count(self, chips: int) -> int:
        """How many amplitudes there are."""
        return 1

    def project(self, y: Complex) -> Complex:
        """The nearest waveform within the limit if there is a direct way to it, or else y."""
        return y

    def overshoot_db(self, y: Complex) -> float:
        """How far y is past the limit. Rounding does not count."""
        return max(decibels(self.value(y)) - self.max_db - 1e-9, 0.0)

    def is_idle(self, chips: int) -> bool:
        """Whether every waveform of that length is within the limit."""
        return self.max_db >= decibels(self.largest(chips)) - 1e-9

    def __str__(self) -> str:
        return f"{self.name} <= {self.max_db:g} dB"


class ParLimit(Limit):
    """One constraint for each chip's modulus."""

    name = "PAR"

    def value(self, y: Complex) -> float:
        return par(y)

    def largest(self, chips: int) -> float:
        return chips

    def peak(self, chips: int) -> float:
        """The largest modulus allowed. It needs no margin, as ``project`` is exact."""
        return math.pow(10, self.max_db / 20) / math.sqrt(chips)

    def amplitudes(self, y: Complex) -> Real:
        return np.abs(y)

    def amplitudes_backward(self, y: Complex, da: Real) -> Complex:
        return da * _phasor(y)

    def count(self, chips: int) -> int:
        return chips

    def project(self, y: Complex) -> Complex:
        """Scale y up and clip it, by as much as leaves unit energy."""
        if decibels(par(y)) <= self.max_db:
            return y
        peak, modulus = self.peak(len(y)), np.maximum(np.abs(y), 1e-9)

        def excess_energy(gain: float) -> float:
            return float(np.sum(np.minimum(gain * modulus, peak) ** 2) - 1)

        gain = 1e10 if excess_energy(1e10) <= 0 else brentq(excess_energy, 0.5, 1e10, maxiter=500)
        return normalize(np.minimum(gain * modulus, peak) * _phasor(y))


@dataclass(frozen=True)
class InterferenceLimit(Limit):
    """One constraint, on the root of the weighted energy in the bands."""

    name = "interference"
    bands: tuple[Band, ...]

    def value(self, y: Complex) -> float:
        return max(interference(y, self.bands), 1e-30)

    def largest(self, chips: int) -> float:
        omega = interference_matrix(chips, self.bands)
        if chips <= 256:
            return float(np.linalg.eigvalsh(omega)[-1])
        # Every eigenvalue of a long pulse's matrix would take a minute, and Lanczos finds just one.
        (value,), _ = eigsh(omega, 1, which="LA", v0=np.eye(1, chips)[0], tol=1e-4)
        return float(value)

    def amplitudes(self, y: Complex) -> Real:
        return np.array([math.sqrt(self.value(y))])

    def amplitudes_backward(self, y: Complex, da: Real) -> Complex:
        return float(da[0]) * interference_gradient(y, self.bands) / (2 * math.sqrt(self.value(y)))


class SidelobeLimit(Limit):
    """One constraint for the autocorrelation r_g at each lag g = 1 to K-1."""

    name = "sidelobe"

    def value(self, y: Complex) -> float:
        return sidelobe(y)

    def largest(self, chips: int) -> float:
        return math.cos(math.pi / (chips + 1)) ** 2  # at lag 1

    def amplitudes(self, y: Complex) -> Real:
        return np.abs(correlations(y))

    def amplitudes_backward(self, y: Complex, da: Real) -> Complex:
        # r_g = sum_k y_(k+g) conj(y_k), so dy_k = sum_g dr_g y_(k-g) + conj(dr_g) y_(k+g)
        dr = da * _phasor(correlations(y))
        return np.convolve(np.concatenate([dr[::-1].conj(), [0], dr]), y, "valid")

    def count(self, chips: int) -> int:
        return chips - 1


def _phasor(x: Complex) -> Complex:
    """The gradient of |x|."""
    return np.asarray(np.exp(1j * np.angle(x)))


@dataclass(frozen=True)
class Limits:
    """The most PAR, interference and peak sidelobe allowed. None means no limit."""

    max_par_db: float | None = None
    max_interference_db: float | None = None
    bands: tuple[Band, ...] = PAPER_BANDS
    max_sidelobe_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bands", as_bands(self.bands))
        _ = self.each  # which checks the ranges

    @cached_property
    def each(self) -> dict[str, Limit]:
        """The limits that are set, by the name of their field."""
        found: dict[str, Limit] = {}
        for field, low, high, make in (
            ("max_par_db", 0, 100, ParLimit),
            ("max_interference_db", -100, 100, lambda db: InterferenceLimit(db, self.bands)),
            ("max_sidelobe_db", -100, 0, SidelobeLimit),
        ):
            if (max_db := getattr(self, field)) is not None:
                require_number(field, max_db, low, high)
                found[field] = make(max_db)
        return found

    @property
    def active(self) -> bool:
        """Whether there is any limit."""
        return bool(self.each)

    def overshoot_db(self, y: Complex) -> float:
        """How far the unit-energy waveform y (K,) is past the limits, in all."""
        return sum(limit.overshoot_db(y) for limit in self.each.values())

    def met_by(self, y: Complex) -> bool:
        """Whether the unit-energy waveform y (K,) is within the limits."""
        return self.overshoot_db(y) == 0

    def require_meant(self, chips: int) -> None:
        """Refuse a limit that lacks its minus sign or its bands, and so limits nothing."""
        if self.max_interference_db is not None and not self.bands:
            raise InputError("max_interference_db limits nothing without a band")
        for field, limit in self.each.items():
            is_share = not isinstance(limit, ParLimit)  # of the pulse's energy, and so below 0 dB
            if is_share and limit.max_db >= 0 and limit.is_idle(chips):
                hint = f"did you mean {-limit.max_db:g}?" if limit.max_db else "give less than 0"
                largest_db = round(decibels(limit.largest(chips)), 2) or 0  # and not -0
                raise InputError(
                    f"{field} {limit.max_db:g} limits nothing, as no waveform of this length is "
                    f"above {largest_db:.2f} dB; {hint}"
                )

    def require_meant_for_search(self, chips: int, spectrum_weight: float = 0.0) -> None:
        """Refuse limits or bands that would change nothing in a search for a waveform."""
        self.require_meant(chips)
        if spectrum_weight and not self.bands:
            raise InputError("spectrum_weight has no effect without a band")
        in_use = self.max_interference_db is not None or spectrum_weight
        if self.bands not in (PAPER_BANDS, ()) and not in_use:
            raise InputError("bands alone make no notch; give the limits a max_interference_db too")

    def sidelobe_floor_db(self, chips: int) -> float:
        """A peak sidelobe that no waveform within the PAR limit can go below.

        The sidelobe at the last lag is the product of the two end chips' moduli. It is least when
        every chip but one end has all the power that the limit allows, and that end has the rest.
        At constant modulus it is 1/K.
        """
        if self.max_par_db is None or chips == 1:
            return -math.inf
        most = math.pow(10, self.max_par_db / 10) / chips
        return decibels(most * (1 - (chips - 1) * most))

    def ruled_out(self, chips: int) -> bool:
        """Whether the sidelobe limit is below that floor. Rounding does not count."""
        asked = self.max_sidelobe_db
        return asked is not None and asked < self.sidelobe_floor_db(chips) - 1e-9

    def project(self, y: Complex) -> Complex:
        """Project y onto each limit that has a direct projection, which only the PAR has."""
        for limit in self.each.values():
            y = limit.project(y)
        return y

    def excess(self, y: Complex) -> Real:
        """The constraints c <= 0 of each limit in turn. With no limit, one that always holds."""
        parts = [limit.amplitudes(y) - limit.peak(len(y)) for limit in self.each.values()]
        return np.concatenate(parts or [-np.ones(1)])

    def excess_backward(self, y: Complex, dc: Real) -> Complex:
        """Carry dc back to dy (K,)."""
        dy = np.zeros(len(y), complex)
        for limit in self.each.values():
            count = limit.count(len(y))
            dy, dc = dy + limit.amplitudes_backward(y, dc[:count]), dc[count:]
        return dy


def as_limits(limits: Limits | None) -> Limits:
    """From a user's argument."""
    if limits is None:
        return Limits()
    if not isinstance(limits, Limits):
        raise InputError(f"limits must be a Limits, such as Limits(max_par_db=1); got {limits!r}")
    return limits
