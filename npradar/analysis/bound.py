"""A Pd that no waveform and no detector can pass, for any Weibull shape.

Suppose that the detector is told the clutter of every cell but the one under test, and which
shape of a mixture was drawn. That can only help it. It subtracts what it knows and filters the
rest, which leaves one number, t = i alpha + gamma_0 + CN(0, s). The best waveform makes s the
smallest eigenvalue of Omega_n. The bound is the Neyman-Pearson Pd of the test on |t|.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma, i0e

from npradar.arrays import Real
from npradar.errors import InputError
from npradar.radar import Scenario


def detection_bound(scenario: Scenario, pfa: ArrayLike) -> Real:
    """The bound on Pd at each false-alarm rate in ``pfa``, by quadrature."""
    rates = np.asarray(pfa, float)
    if not np.all((rates > 0) & (rates < 1)):
        raise InputError(f"pfa must be in (0, 1); got {rates}")
    if type(scenario).draw_clutter is not Scenario.draw_clutter:
        raise InputError("the bound holds only for independent Weibull cells")
    s = float(np.linalg.eigvalsh(scenario.noise_covariance)[0])
    power = float(scenario.clutter_power[scenario.chips - 1])
    absent, present = [], []
    for shape in scenario.clutter_shape:
        nu = np.sqrt(power / gamma(1 + 2 / shape))
        top = nu * 40 ** (1 / shape) + 7 * np.sqrt(s + scenario.target_power)
        edges = np.geomspace(1e-4 * np.sqrt(s), top, 4001)
        r, widths = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
        absent.append(widths * _modulus_density(r, shape, nu, s))
        present.append(widths * _modulus_density(r, shape, nu, s + scenario.target_power))
    p0, p1 = np.concatenate(absent), np.concatenate(present)
    # Eq. 6: spend the false alarms where the likelihood ratio is highest. In spiky clutter that
    # is not at the largest |t|, which the clutter explains as well as a target does.
    order = np.argsort(-p1 / (p0 + 1e-300))
    pd: Real = np.interp(rates, p0[order].cumsum() / p0.sum(), p1[order].cumsum() / p1.sum())
    return pd


def _modulus_density(r: Real, shape: float, nu: float, variance: float) -> Real:
    """The density at r of |gamma + CN(0, variance)|: a Rice density, averaged over |gamma|."""
    reach = 6 * np.sqrt(variance)  # the Rice density is negligible farther than this from |gamma|
    edges = np.linspace(np.maximum(r - reach, 0), r + reach, 401)
    mass = -np.diff(np.exp(-((edges / nu) ** shape)), axis=0)
    g = (edges[1:] + edges[:-1]) / 2
    rice = 2 * r / variance * np.exp(-((r - g) ** 2) / variance) * i0e(2 * r * g / variance)
    density: Real = np.sum(mass * rice, axis=0)
    return density
