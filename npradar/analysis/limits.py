"""Hard limits on a waveform, and minimising a function of the waveform within them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize

from npradar.analysis.metrics import decibels
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_number
from npradar.nn import normalize, normalize_backward, to_complex, to_real
from npradar.radar import PAPER_BANDS, Band, interference, interference_gradient, par
from npradar.radar.waveform import as_bands

MARGIN_DB = 1e-4  # solvers aim this far inside the interference limit, so as to land within it
Objective = Callable[[Complex], tuple[float, Complex]]  # y -> its value and gradient


class InfeasibleError(InputError):
    """No waveform was found that meets the limits. ``closest`` is the best that was reached."""

    def __init__(self, message: str, closest: Complex | None = None) -> None:
        super().__init__(message)
        self.closest = closest


def peak_modulus(par_db: float, chips: int) -> float:
    """The largest chip's modulus in a unit-energy waveform with that PAR."""
    return math.pow(10, par_db / 20) / math.sqrt(chips)


@dataclass(frozen=True)
class Limits:
    """The most PAR and interference allowed. None means no limit."""

    max_par_db: float | None = None
    max_interference_db: float | None = None
    bands: tuple[Band, ...] = PAPER_BANDS

    def __post_init__(self) -> None:
        if self.max_par_db is not None:
            require_number("max_par_db", self.max_par_db, 0, 100)
        if self.max_interference_db is not None:
            require_number("max_interference_db", self.max_interference_db, -100, 100)
        object.__setattr__(self, "bands", as_bands(self.bands))

    @property
    def active(self) -> bool:
        """Whether there is any limit."""
        return self.max_par_db is not None or self.max_interference_db is not None

    def met_by(self, y: Complex) -> bool:
        """Whether the unit-energy waveform y (K,) is within the limits."""
        reached = (decibels(par(y)), decibels(interference(y, self.bands)))
        allowed = (self.max_par_db, self.max_interference_db)
        return all(b is None or a <= b + 1e-9 for a, b in zip(reached, allowed, strict=True))

    def excess(self, y: Complex) -> Real:
        """The limits as K + 1 smooth constraints c <= 0: one for each chip, one for the bands.

        They compare amplitudes, not powers, so a deep notch is no stiffer than a shallow one.
        """
        c = np.full(len(y) + 1, -1.0)
        if self.max_par_db is not None:
            c[:-1] = np.abs(y) - peak_modulus(self.max_par_db, len(y))
        if self.max_interference_db is not None:
            c[-1] = self._band_amplitude(y) - 10 ** ((self.max_interference_db - MARGIN_DB) / 20)
        return c

    def excess_backward(self, y: Complex, dc: Real) -> Complex:
        """Carry dc (K + 1,) back to dy (K,)."""
        dy = np.zeros(len(y), complex)
        if self.max_par_db is not None:
            dy += dc[:-1] * np.exp(1j * np.angle(y))
        if self.max_interference_db is not None:
            dy += dc[-1] * interference_gradient(y, self.bands) / (2 * self._band_amplitude(y))
        return dy

    def _band_amplitude(self, y: Complex) -> float:
        return math.sqrt(max(interference(y, self.bands), 1e-30))


@dataclass(frozen=True, eq=False)
class LimitPenalty:
    """The augmented Lagrangian: a penalty whose weights adjust themselves until the limits hold."""

    limits: Limits
    stiffness: float
    multipliers: Real | float = 0.0

    def pressure(self, y: Complex) -> Real:
        """How hard each of the K + 1 constraints pushes on y: max(0, mu + stiffness c)."""
        return np.maximum(self.multipliers + self.stiffness * self.limits.excess(y), 0)

    def value(self, y: Complex) -> float:
        """The penalty on y (K,), up to a constant."""
        return float(np.sum(self.pressure(y) ** 2) / (2 * self.stiffness))

    def gradient(self, y: Complex) -> Complex:
        """Its gradient (K,)."""
        return self.limits.excess_backward(y, self.pressure(y))


def clip_peaks(y: Complex, max_par_db: float | None) -> Complex:
    """The unit-energy waveform nearest to y with at most that PAR: scale y up, and clip it."""
    if max_par_db is None or decibels(par(y)) <= max_par_db:
        return y
    peak = peak_modulus(max_par_db, len(y))
    modulus = np.maximum(np.abs(y), 1e-9)

    def surplus(gain: float) -> float:
        return float(np.sum(np.minimum(gain * modulus, peak) ** 2) - 1)

    gain = 1e10 if surplus(1e10) <= 0 else brentq(surplus, 0.5, 1e10, maxiter=500)
    return normalize(np.minimum(gain * modulus, peak) * np.exp(1j * np.angle(y)))


def minimize_within(
    objective: Objective, start: Complex, limits: Limits, stiffness: float = 3.0
) -> Complex:
    """A local minimum over unit-energy waveforms. It may miss the interference limit: check it."""

    def lagrangian(x: Real, penalty: LimitPenalty) -> tuple[float, Real]:
        u = to_complex(x)
        y = normalize(u)
        value, dy = objective(y)
        return value + penalty.value(y), to_real(normalize_backward(u, dy + penalty.gradient(y)))

    y, penalty = normalize(start.astype(complex)), LimitPenalty(limits, stiffness)
    for _ in range(14):
        x = minimize(
            lagrangian,
            to_real(y),
            args=(penalty,),
            method="L-BFGS-B",
            jac=True,
            options={"maxiter": 300, "ftol": 1e-13, "gtol": 1e-9},
        ).x
        y = normalize(to_complex(x))
        clipped = clip_peaks(y, limits.max_par_db)
        if np.linalg.norm(clipped - y) < 1e-5 and limits.met_by(clipped):
            break
        penalty = LimitPenalty(limits, 4 * penalty.stiffness, penalty.pressure(y))
    return clipped


def nearest_within(y: Complex, limits: Limits) -> Complex:
    """The waveform near y (K,) that meets the limits, if there is one. No channel is involved."""
    y = normalize(y.astype(complex))
    clipped = clip_peaks(y, limits.max_par_db)
    if limits.met_by(clipped):
        return clipped
    return minimize_within(lambda x: (float(np.sum(np.abs(x - y) ** 2)), 2 * (x - y)), y, limits)


def infeasible(limits: Limits, tried: list[Complex]) -> InfeasibleError:
    """The error to raise when none of the waveforms tried meets the limits."""
    y = min(tried, key=lambda y: interference(y, limits.bands))
    asked = f"interference <= {limits.max_interference_db:g} dB"
    if limits.max_par_db is not None:
        asked += f" with PAR <= {limits.max_par_db:g} dB"
    return InfeasibleError(
        f"no waveform of {len(y)} chips was found that meets {asked}; the closest reached has "
        f"interference {decibels(interference(y, limits.bands)):.2f} dB and "
        f"PAR {decibels(par(y)):.2f} dB",
        y,
    )
