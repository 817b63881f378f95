"""A Pd that no waveform and no detector can pass: the lower of two proven bounds."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression, minimize_scalar
from scipy.special import gamma, i0e

from npradar.analysis.assumptions import require_model, require_modelled
from npradar.analysis.disturbance import least_noise
from npradar.arrays import Real
from npradar.errors import InputError
from npradar.radar import Scenario


def detection_bound(scenario: Scenario, pfa: ArrayLike, *, monotone: bool = False) -> Real:
    """The bound on Pd at each false-alarm rate in ``pfa``, by quadrature.

    With ``monotone``, it is for detectors that lose no target by its growing stronger. That bound
    is lower only in very spiky clutter.
    """
    rates = np.asarray(pfa, float)
    if not np.all((rates > 0) & (rates < 1)):
        raise InputError(f"pfa must be in (0, 1); got {rates}")
    require_model(require_modelled(scenario, "the bound"), "the bound", "draw_clutter")
    if set(scenario.clutter_shape) != {2.0}:
        return one_cell_bound(scenario, rates, monotone)
    # In Gaussian clutter the square law is the best detector, and its Pd rises with the SINR.
    sinr = scenario.target_power / sum(_least_noise_and_cell_power(scenario))
    if type(scenario).noise_covariance is Scenario.noise_covariance:
        sinr = min(sinr, water_filling_sinr(scenario))
    pd: Real = rates ** (1 / (1 + sinr))
    return pd


def water_filling_sinr(scenario: Scenario) -> float:
    """An SINR that no waveform of any length can pass.

    Lower every cell's power to the least, c, and let the receiver listen for ever. Both can only
    help. Clutter and noise are then stationary, with the spectrum c S + N, where S is the
    waveform's energy spectrum and N the noise's. So y^H R^-1 y <= the integral of S / (c S + N).

    S integrates to 1, so for any m > 0 that is m + the integral of S / (c S + N) - m S. At each
    frequency the best S is max(sqrt(N / m) - N, 0) / c, which leaves max(1 - sqrt(m N), 0)^2 / c.
    Every m gives a bound, and the least of them is the one that water-filling attains.
    """
    rho, c = scenario.rho, float(scenario.clutter_power.min())
    f = np.arange(2**15) / 2**15
    N = (1 - rho**2) / (1 - 2 * rho * np.cos(2 * np.pi * f) + rho**2)

    def bound(log_m: float) -> float:
        m = math.exp(log_m)
        return m + float(np.mean(np.maximum(1 - np.sqrt(m * N), 0) ** 2)) / c

    top = -math.log(N.min())  # from here on the integral is zero
    least = minimize_scalar(bound, bounds=(top - 60, top), options={"xatol": 1e-9}).fun
    return scenario.target_power * min(float(least), math.exp(top))


def one_cell_bound(scenario: Scenario, rates: Real, monotone: bool = False) -> Real:
    """A bound for any Weibull shape, which is tight where the clutter is spiky.

    Suppose that the detector is told the clutter of every cell but the one under test, and which
    shape of a mixture was drawn. That can only help it. It subtracts what it knows and filters the
    rest, which leaves one number, t = i alpha + gamma_0 + CN(0, s). The best waveform makes s the
    smallest eigenvalue of Omega_n. The bound is the Neyman-Pearson Pd of the test on |t|.

    A monotone test is a threshold on |t|, or a random choice among thresholds. It cannot prefer a
    smaller |t| to a larger, so wherever the likelihood ratio falls, it sees only its mean.
    """
    s, power = _least_noise_and_cell_power(scenario)
    absent, present = [], []
    for shape in scenario.clutter_shape:
        nu = np.sqrt(power / gamma(1 + 2 / shape))
        top = nu * 40 ** (1 / shape) + 7 * np.sqrt(s + scenario.target_power)
        edges = np.geomspace(1e-4 * np.sqrt(s), top, 4001)
        r, widths = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
        p0 = widths * _modulus_density(r, shape, nu, s) + 1e-300
        p1 = widths * _modulus_density(r, shape, nu, s + scenario.target_power)
        absent.append(p0)
        present.append(p0 * isotonic_regression(p1 / p0, weights=p0).x if monotone else p1)
    p0, p1 = np.concatenate(absent), np.concatenate(present)
    # Eq. 6: declare a target where the likelihood ratio is highest. In spiky clutter that
    # is not at the largest |t|, which the clutter explains as well as a target does.
    order = np.argsort(-p1 / p0)
    pd: Real = np.interp(rates, p0[order].cumsum() / p0.sum(), p1[order].cumsum() / p1.sum())
    return pd


def _least_noise_and_cell_power(scenario: Scenario) -> tuple[float, float]:
    """The least noise s that a filter can leave, and the power of the cell under test."""
    return least_noise(scenario), float(scenario.clutter_power[scenario.chips - 1])


def _modulus_density(r: Real, shape: float, nu: float, variance: float) -> Real:
    """The density at r of |gamma + CN(0, variance)|: a Rice density, averaged over |gamma|."""
    reach = 6 * np.sqrt(variance)  # the Rice density is negligible farther than this from |gamma|
    edges = np.linspace(np.maximum(r - reach, 0), r + reach, 401)
    mass = -np.diff(np.exp(-((edges / nu) ** shape)), axis=0)
    g = (edges[1:] + edges[:-1]) / 2
    rice = 2 * r / variance * np.exp(-((r - g) ** 2) / variance) * i0e(2 * r * g / variance)
    density: Real = np.sum(mass * rice, axis=0)
    return density
