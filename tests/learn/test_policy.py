import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from npradar import check_estimator
from npradar.learn import policy, policy_gradient
from npradar.nn import to_real
from npradar.radar import chirp, gaussian, generator


@given(st.integers(0, 2**32).map(generator), st.sampled_from([8, 1, 3]), st.floats(1e-3, 0.99))
def test_log_density_and_score(assert_gradient, rng, K, v):
    y, upstream = gaussian(rng, (1, K), complex)[0], rng.normal(size=3)
    a = policy.sample(rng, y, v, 3)
    reference = multivariate_normal(np.sqrt(1 - v) * to_real(y), v / (2 * K))
    np.testing.assert_allclose(policy.log_density(a, y, v), reference.logpdf(to_real(a)))
    assert_gradient(
        lambda y: upstream @ policy.log_density(a, y, v),
        lambda y: upstream @ policy.score(a, y, v),
        y,
    )


def test_explored_waveforms_have_unit_energy_on_average():
    def energy(rng, v):
        return np.sum(np.abs(policy.sample(rng, chirp(4), v, 100)) ** 2) / 100

    assert check_estimator(lambda rng: energy(rng, 0.3), 1.0, draws=200).ok
    assert not check_estimator(lambda rng: energy(rng, 0.3), 1 - 0.3 / 2, draws=200).ok


C = np.array([1, 2j, -1])


@pytest.mark.parametrize(
    ("cost", "gradient"),
    [
        (lambda a: np.ones(len(a)), 0 * C),
        (lambda a: (a @ C.conj()).real, np.sqrt(0.7) * C),
        (lambda a: np.sum(np.abs(a) ** 2, axis=1), 2 * 0.7 * chirp(3)),
    ],
    ids=["constant", "linear", "quadratic"],
)
def test_policy_gradient_is_unbiased(cost, gradient):
    y, v = chirp(3), 0.3

    def estimate(rng, centre=y):
        a = policy.sample(rng, centre, v, 2000)
        return policy_gradient(cost(a), a, y, v)

    assert check_estimator(estimate, gradient, draws=500, atol=0.05).ok
    without_shrinking = y / np.sqrt(1 - v)
    report = check_estimator(lambda rng: estimate(rng, without_shrinking), gradient, draws=200)
    assert report.status == "failed"
