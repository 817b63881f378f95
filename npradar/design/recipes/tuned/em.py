"""Fitting the mixture detector, by expectation-maximisation (EM)."""

from dataclasses import replace

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Complex
from npradar.design.detectors.mixture import (
    Mixture,
    MixtureDetector,
    cache_blocks,
    outer_products,
    unpack,
)
from npradar.radar import gaussian

# These were tuned for Pd at Pfa 5e-4, on the scenes of docs/examples/scenes.py.
ABSENT_STEPS, PRESENT_STEPS = 30, 4
ECHOES_A_COMPONENT = 200  # in the early steps, which need only be rough
FOLLOW_RATE = 0.3
MAX_PARAMETERS = 2**14  # in one mixture. It bounds the time to score an echo.
RIDGE = 1e-6  # of the trace: about ten times the rounding error of sums in float32


def components_for(echoes: Complex, most: int) -> int:
    """As many as time allows and these echoes (n, K) can determine. It is 0 for a long pulse."""
    n, K = echoes.shape
    return min(most, MAX_PARAMETERS // K**2, max(n // (10 * K**2), 1))


def em_step(mixture: Mixture, x: Complex, rate: float = 1.0) -> Mixture:
    """Move by that share of an EM step on the echoes x (n, K)."""
    weights, R, K = mixture.weights, mixture.covariances, x.shape[1]
    # Each component starts with one echo's worth of its old covariance, so none is ever empty.
    counts, sums = np.ones(len(R)), np.zeros((len(R), K * K))
    for block in cache_blocks(x):
        products = outer_products(x[block])
        _, shares = mixture.posterior(products)
        counts += shares.sum(axis=1)
        sums += shares @ products.T
    # weight_m = mean of P(m | x), and weight_m R_m = mean of P(m | x) x x^H
    share = rate / counts.sum()
    moments = (1 - rate) * weights[:, None, None] * R + share * (R + unpack(sums, K))
    weights = (1 - rate) * weights + share * counts
    return Mixture(weights, _with_ridge(moments / weights[:, None, None]))


def _with_ridge(R: Complex, ridge: float = RIDGE) -> Complex:
    trace = np.trace(R, axis1=1, axis2=2).real[:, None, None]
    return np.asarray(R + ridge * (trace + RIDGE) * np.eye(R.shape[1]))


def _outer(x: Complex) -> Complex:
    return np.asarray(x[:, :, None] * x[:, None].conj(), complex)


def fit_mixtures(
    rng: np.random.Generator, absent: Complex, present: Complex, components: int
) -> MixtureDetector:
    """The detector for echoes (n, K) without a target and with one."""
    fit, K = Fit.of(absent, present), absent.shape[1]
    x0, x1 = fit.whiten(absent), fit.whiten(present)

    # Each component starts around one echo, with a twentieth of its energy spread evenly.
    first = _with_ridge(_outer(x0[:components]), 0.05 / K)
    p0 = Mixture(np.full(components, 1 / components), first)
    for left in reversed(range(ABSENT_STEPS)):  # the last steps double their echoes, up to all
        n = min(max(len(x0) >> left, ECHOES_A_COMPONENT * components), len(x0))
        start = rng.integers(len(x0) - n + 1)
        p0 = em_step(p0, x0[start : start + n])

    # With a target, each component starts as the same background plus a random one of the target's
    # signatures. It takes only a few steps from there, so that the two mixtures stay aligned and
    # their errors cancel in the ratio.
    added = np.maximum(fit.gains - 1, 1e-3)
    signatures = gaussian(rng, (components, K), complex) * np.sqrt(added)
    signatures *= np.sqrt(added.sum()) / np.linalg.norm(signatures, axis=1, keepdims=True)
    p1 = Mixture(p0.weights, p0.covariances + 0.7 * _outer(signatures) + 0.3 * np.diag(added))
    for left in reversed(range(PRESENT_STEPS)):
        p1 = em_step(p1, x1[-max(len(x1) >> left, 1) :])
    return MixtureDetector(fit.filters.conj().T, p0, p1)


def follow(detector: MixtureDetector, absent: Complex, present: Complex) -> MixtureDetector:
    """Move both mixtures part of the way to these echoes (n, K), of a waveform that has changed."""
    W = detector.whitening.T.astype(absent.dtype)
    p0 = em_step(detector.absent, absent @ W, FOLLOW_RATE)
    return replace(detector, absent=p0, present=em_step(detector.present, present @ W, FOLLOW_RATE))
