import numpy as np
import pytest
from scipy import special, stats

from npradar.design.detectors import Mixture, MixtureDetector
from npradar.design.detectors.mixture import outer_products, pack, unpack
from npradar.design.recipes.tuned import em
from npradar.nn import to_real
from npradar.radar import gaussian, generator


def random_mixture(rng, components=3, K=2):
    A = gaussian(rng, (components * K, 2 * K), complex).reshape(components, K, -1)
    return Mixture(rng.dirichlet(np.ones(components)), A @ A.conj().mT)


def log_densities(mixture, z):
    """ln weight_m CN(z; 0, R_m) as (M, n), from SciPy's real Gaussian."""
    real = [np.block([[R.real, -R.imag], [R.imag, R.real]]) / 2 for R in mixture.covariances]
    each = [stats.multivariate_normal(cov=C).logpdf(to_real(z)) for C in real]
    return np.log(mixture.weights)[:, None] + each


def test_packing_loses_nothing():
    z = gaussian(generator(0), (5, 3), complex)
    A = z[:, :, None] * z[:, None].conj()
    np.testing.assert_allclose(unpack(pack(A), 3), A, atol=1e-14)
    np.testing.assert_allclose(outer_products(z).T, pack(A), atol=1e-14)


def test_the_score_is_the_log_likelihood_ratio():
    rng = generator(0)
    absent, present = random_mixture(rng), random_mixture(rng)
    W, z = gaussian(rng, (2, 2), complex), gaussian(rng, (3000, 2), complex, 50)
    p0, p1 = (special.logsumexp(log_densities(p, z @ W.T), axis=0) for p in (absent, present))
    np.testing.assert_allclose(MixtureDetector(W, absent, present).score(z), p1 - p0, atol=1e-9)


@pytest.mark.parametrize("rate", [1, 0.25])
def test_an_em_step_is_the_textbook_one_with_one_echo_of_prior(rate):
    rng = generator(0)
    old, x = random_mixture(rng), gaussian(rng, (2500, 2), complex)
    shares = special.softmax(log_densities(old, x), axis=0)
    counts = 1 + shares.sum(axis=1)
    sums = old.covariances + np.einsum("mn,ni,nj->mij", shares, x, x.conj())
    weights = (1 - rate) * old.weights + rate * counts / counts.sum()
    moments = (1 - rate) * old.weights[:, None, None] * old.covariances + rate * sums / counts.sum()
    new = em.em_step(old, x, rate)
    np.testing.assert_allclose(new.weights, weights)
    np.testing.assert_allclose(new.covariances, moments / weights[:, None, None], atol=2e-5)


def test_echoes_with_a_silent_direction_give_finite_scores():
    rng = generator(0)
    absent = gaussian(rng, (3000, 3), np.complex64) * np.float32([1, 1e4, 0])
    present = absent + gaussian(rng, (3000, 1), np.complex64) * np.float32([5, 0, 0])
    detector = em.fit_mixtures(rng, absent, present, 4)
    assert np.isfinite(detector.score(present + 1)).all()
    assert detector.score(present).mean() > 1 > detector.score(absent).mean()


@pytest.mark.parametrize(("n", "K", "expected"), [(10**6, 8, 64), (6400, 8, 10), (10**5, 256, 0)])
def test_the_components_are_as_many_as_the_echoes_and_the_time_allow(n, K, expected):
    assert em.components_for(np.broadcast_to(0j, (n, K)), 64) == expected
