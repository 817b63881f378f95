"""The classical detectors, and the SINR. The square law is optimal in Gaussian clutter.

A channel that departs from ``Scenario``'s formulas is not assumed to follow them. Its covariance
and its target's signature are measured, on echoes drawn with a fixed seed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg.lapack import ztrtri

from npradar.analysis.assumptions import modelled, overridden, require_modelled
from npradar.analysis.disturbance import clutter_gradient, covariance_matrix, optimal_filter
from npradar.analysis.fitting import Fit
from npradar.analysis.roc import Score
from npradar.arrays import Complex, Real
from npradar.errors import InputError, require_number, require_one_waveform
from npradar.learn import Channel, transmit
from npradar.radar import Scenario, generator

FIT_SAMPLES = 50_000  # with a target, and as many without
MAX_DENSE_CHIPS = 1024  # where R has no structure, it takes seconds here and minutes beyond


@dataclass(frozen=True, eq=False)
class Statistics:
    """An echo of one waveform is alpha s, plus clutter and noise of covariance R."""

    signature: Complex  # s (K,), which in the paper's model is y
    filter: Complex  # w = R^-1 s (K,), the filter with the highest SINR
    target_power: float  # sigma_alpha^2
    find_covariance: Callable[[], Complex]  # few uses need R itself, which is large

    @classmethod
    def of(cls, y: Complex, channel: Channel, samples: int = FIT_SAMPLES) -> Statistics:
        """From the model if there is one, or else from that many echoes of each label."""
        require_one_waveform(np.shape(y))
        y = np.array(y, complex)
        if not np.isfinite(y).all():
            raise InputError("a waveform must hold finite numbers")
        model = modelled(channel)
        if len(y) > MAX_DENSE_CHIPS and (not model or overridden(model, "clutter_covariance")):
            raise InputError(
                f"with a simulator or measured clutter, a waveform may have {MAX_DENSE_CHIPS:,} "
                f"chips; got {len(y):,}"
            )
        if model:
            if len(y) != model.chips:
                raise InputError(
                    f"the waveform has {len(y)} chips, but the scenario has {model.chips}"
                )
            w = optimal_filter(y, model)
            return cls(y, w, model.target_power, partial(covariance_matrix, y, model))
        rng, sent = generator(0, 3), np.asarray(y, np.complex64)
        echoes = [transmit(channel, rng, sent, np.full(samples, i)) for i in (False, True)]
        # A few huge spikes would dominate the covariances, and leave a filter that suits no echo.
        peaks = [np.abs(z).max(axis=1) for z in echoes]
        ceiling = 10 * np.quantile(peaks, 0.995) or np.inf
        fit = Fit.of(*(z[peak <= ceiling] for z, peak in zip(echoes, peaks, strict=True)))
        R, w = fit.covariance, fit.filters[:, 0]
        return cls(R @ w, w, max(fit.gains[0] - 1, 0.0), R.copy)

    @cached_property
    def covariance(self) -> Complex:
        """R (K, K)."""
        return self.find_covariance()

    @property
    def sinr(self) -> float:
        """sigma_alpha^2 s^H R^-1 s, as a ratio."""
        return float(self.target_power * np.vdot(self.signature, self.filter).real)

    def square_law(self) -> Score:
        """|s^H R^-1 z|^2."""
        return FilterPower(self.filter)

    def normalized_matched_filter(self) -> Score:
        """|s^H R^-1 z|^2 / (s^H R^-1 s z^H R^-1 z): the squared cosine of s and z, whitened."""
        L = np.linalg.cholesky(self.covariance)
        W, _ = ztrtri(L, lower=True)  # the inverse of L, so W z is white
        s = W @ self.signature / np.linalg.norm(W @ self.signature)

        def score(z: Complex) -> Real:
            white = (W @ z.T).T
            energy = np.sum(white.real**2 + white.imag**2, axis=1)
            return np.asarray(filter_power(s, white) / np.maximum(energy, 1e-300))

        return score


def filter_power(w: Complex, z: Complex) -> Real:
    """|w^H z|^2 for each row of z (n, K), as (n,)."""
    return np.abs(z @ w.conj()) ** 2


@dataclass(frozen=True, eq=False)
class FilterPower:
    """``filter_power`` as a ``Score``, whose filter can be read."""

    w: Complex

    def __call__(self, z: Complex) -> Real:
        return filter_power(self.w, z)


def covariance(y: Complex, scenario: Channel) -> Complex:
    """R(y) (K, K), the covariance of clutter plus noise: Y E[gamma gamma^H] Y^H + Omega_n."""
    return Statistics.of(y, scenario).covariance


def square_law(y: Complex, scenario: Channel) -> Score:
    """The detector |y^H R^-1 z|^2, as a function from z (n, K) to (n,)."""
    return Statistics.of(y, scenario).square_law()


def normalized_matched_filter(y: Complex, scenario: Channel) -> Score:
    """The classical detector for spiky clutter: the square law over the echo's whitened energy.

    Its scores run from 0 to 1 and ignore the scale of z. In Gaussian clutter, its Pfa at the
    threshold t is (1 - t)^(K - 1).
    """
    return Statistics.of(y, scenario).normalized_matched_filter()


def sinr(y: Complex, scenario: Channel) -> float:
    """sigma_alpha^2 y^H R^-1 y, as a ratio."""
    return Statistics.of(y, scenario).sinr


def sinr_and_gradient(y: Complex, scenario: Scenario) -> tuple[float, Complex]:
    """``sinr``, and its gradient (K,) with respect to y."""
    statistics = Statistics.of(y, require_modelled(scenario, "the SINR's gradient"))
    w = statistics.filter
    # d(y^H R^-1 y) = 2 Re(w^H dy) - w^H dR w
    dy = scenario.target_power * (2 * w - clutter_gradient(y, w, scenario))
    return statistics.sinr, dy


def square_law_pd(sinr: float, pfa: float) -> float:
    """Pd of the square law for a Rayleigh target in Gaussian clutter: Pfa^(1 / (1 + SINR))."""
    require_number("sinr (a ratio, not in dB)", sinr, 0, math.inf)
    require_number("pfa", pfa, 0, 1, "()")
    return float(pfa ** (1 / (1 + sinr)))
