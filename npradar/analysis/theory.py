"""The model-based reference: the square-law detector, which is optimal in Gaussian clutter."""

import math
from functools import partial

import numpy as np
from scipy.linalg import toeplitz

from npradar.analysis.roc import Score
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_number
from npradar.radar import Scenario


def shifts(y: Complex) -> Complex:
    """The matrix Y (K, 2K-1) whose columns are J_g y, so that the clutter of eq. 36 is Y gamma."""
    zeros = np.zeros(len(y) - 1)
    return toeplitz(np.r_[y[-1], zeros], np.r_[y[::-1], zeros])


def covariance(y: Complex, scenario: Scenario) -> Complex:
    """R(y) (K, K), the covariance of clutter plus noise: Y E[gamma gamma^H] Y^H + Omega_n."""
    if len(y) != scenario.chips:
        raise InputError(f"the waveform has {len(y)} chips, but the scenario has {scenario.chips}")
    Y = shifts(y)
    R: Complex = Y @ scenario.clutter_covariance @ Y.conj().T + scenario.noise_covariance
    return R


def optimal_filter(y: Complex, scenario: Scenario) -> Complex:
    """w = R^-1 y (K,), the filter with the highest SINR."""
    return np.asarray(np.linalg.solve(covariance(y, scenario), y), complex)


def filter_power(w: Complex, z: Complex) -> Real:
    """|w^H z|^2 for each row of z (n, K), as (n,)."""
    return np.abs(z @ w.conj()) ** 2


def square_law(y: Complex, scenario: Scenario) -> Score:
    """The detector |y^H R^-1 z|^2, as a function from z (n, K) to (n,)."""
    return partial(filter_power, optimal_filter(y, scenario))


def sinr(y: Complex, scenario: Scenario) -> float:
    """sigma_alpha^2 y^H R^-1 y, as a ratio."""
    return scenario.target_power * float(np.vdot(y, optimal_filter(y, scenario)).real)


def sinr_gradient(y: Complex, scenario: Scenario) -> Complex:
    """The gradient (K,) of ``sinr`` with respect to y."""
    # d(y^H R^-1 y) = 2 Re(w^H dy) - w^H dR w, and w^H dR w = 2 Re(w^H dY c) with c = C Y^H w
    w = optimal_filter(y, scenario)
    c = scenario.clutter_covariance @ (shifts(y).conj().T @ w)
    dy: Complex = 2 * scenario.target_power * (w - shifts(w) @ c[::-1].conj())
    return dy


def square_law_pd(sinr: float, pfa: float) -> float:
    """Pd of the square law for a Rayleigh target in Gaussian clutter: Pfa^(1 / (1 + SINR))."""
    require_number("sinr (a ratio, not in dB)", sinr, 0, math.inf)
    require_number("pfa", pfa, 0, 1, "()")
    return float(pfa ** (1 / (1 + sinr)))
