import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

from npradar.analysis import (
    InfeasibleError,
    Limits,
    autocorrelation,
    decibels,
    detection_bound,
    energy_spectrum,
    optimal_waveform,
    sinr,
    square_law_pd,
)
from npradar.analysis.limits import LimitPenalty, clip_peaks, nearest_within
from npradar.analysis.theory import sinr_gradient
from npradar.design import MeasuredScenario
from npradar.nn import normalize, to_complex
from npradar.radar import Scenario, chirp, gaussian, generator, interference, par

rngs = st.integers(0, 2**32).map(generator)


def random_waveform(rng, K):
    return normalize(gaussian(rng, (1, K), complex)[0])


@given(rngs, st.integers(1, 5), st.booleans())
def test_sinr_gradient(assert_gradient, rng, K, measured):
    settings = {"chips": K, "clutter_db": rng.uniform(-10, 5, 2 * K - 1)}
    clutter = gaussian(rng, (4, 12), complex)  # so short that its cells are far from uncorrelated
    scenario = MeasuredScenario(**settings, clutter=clutter) if measured else Scenario(**settings)
    y = random_waveform(rng, K)
    assert_gradient(lambda y: sinr(y, scenario), lambda y: sinr_gradient(y, scenario), y)


@given(rngs, st.integers(2, 6))
def test_limit_penalty_gradient(assert_gradient, rng, K):
    penalty = LimitPenalty(Limits(0.5, -20), 2.0, rng.random(K + 1))
    assert_gradient(penalty.value, penalty.gradient, random_waveform(rng, K))


def test_without_clutter_the_optimum_is_the_quietest_eigenvector():
    scenario = Scenario(chips=5, clutter_db=-200)
    best = scenario.target_power / np.linalg.eigvalsh(scenario.noise_covariance)[0]
    assert sinr(optimal_waveform(scenario, generator(0)), scenario) == pytest.approx(best)


@pytest.mark.parametrize("limits", [Limits(), Limits(0.5), Limits(None, -15), Limits(1, -12)])
def test_optimum_against_another_solver(limits):
    scenario, rng = Scenario(chips=4), generator(0)

    def room(x):
        y = normalize(to_complex(x))
        peaks = 10 ** ((limits.max_par_db or 99) / 10) - 4 * np.abs(y) ** 2
        return np.r_[peaks, 10 ** ((limits.max_interference_db or 99) / 10) - interference(y)]

    def cost(x):
        return -sinr(normalize(to_complex(x)), scenario)

    constraints = {"type": "ineq", "fun": room}
    runs = [minimize(cost, x, constraints=constraints) for x in rng.normal(size=(12, 8))]
    y = optimal_waveform(scenario, rng, limits)
    assert limits.met_by(y)
    assert sinr(y, scenario) == pytest.approx(-min(r.fun for r in runs if r.success), rel=1e-4)


@given(rngs, st.integers(2, 40), st.sampled_from([0.0, 1e-6, 0.17, 2.0]))
def test_clipping_meets_the_par_limit_exactly(rng, K, limit):
    y = clip_peaks(normalize(random_waveform(rng, K) * (np.arange(K) % 3 != 1)), limit)
    assert np.linalg.norm(y) == pytest.approx(1)
    assert decibels(par(y)) <= limit + 1e-9


@given(rngs)
def test_the_nearest_waveform_meets_both_limits(rng):
    y = nearest_within(random_waveform(rng, 8), Limits(1.0, -15))
    assert decibels(par(y)) <= 1 + 1e-9
    assert decibels(interference(y)) <= -15


def test_impossible_limits_report_the_closest():
    with pytest.raises(InfeasibleError, match="closest reached has interference") as error:
        optimal_waveform(Scenario(chips=3), generator(0), Limits(0, -60), starts=3)
    assert par(error.value.closest) == pytest.approx(1)


def test_the_bound_in_gaussian_clutter_is_the_closed_form():
    scenario = Scenario()
    quietest = np.linalg.eigvalsh(scenario.noise_covariance)[0]
    ratio = scenario.target_power / (quietest + scenario.clutter_power[7])
    expected = [square_law_pd(ratio, pfa) for pfa in (1e-6, 5e-4, 0.1)]
    np.testing.assert_allclose(detection_bound(scenario, [1e-6, 5e-4, 0.1]), expected, rtol=1e-4)


def test_the_bound_in_spiky_clutter_against_a_simulated_test():
    """The best interval test on |t| has the Pd of the bound; the best threshold test does not."""
    scenario, rng, n, pfa = Scenario(clutter_db=10, clutter_shape=0.25), generator(0), 10**6, 0.02
    quietest = np.linalg.eigvalsh(scenario.noise_covariance)[0]
    amplitude = stats.weibull_min(0.25, scale=np.sqrt(10 / stats.weibull_min(0.25).moment(2)))

    def modulus(variance):
        noise = rng.normal(scale=np.sqrt(variance / 2), size=(2, n))
        return np.sort(np.hypot(amplitude.rvs(n, random_state=rng) + noise[0], noise[1]))

    absent, present = modulus(quietest), modulus(quietest + scenario.target_power)
    skipped = np.arange(1, n // 100, 200)  # how many of the largest lie above the interval
    edges = absent[-skipped], absent[-skipped - round(pfa * n)]
    pd = np.subtract(*(np.searchsorted(present, edge) for edge in edges)) / n
    bound = detection_bound(scenario, pfa)
    slope = (detection_bound(scenario, 1.01 * pfa) - bound) / (0.01 * pfa)
    error = np.sqrt((bound * (1 - bound) + slope**2 * pfa) / n)
    assert abs(pd.max() - bound) < 4 * error < abs(pd[0] - bound)


def test_spectrum_and_autocorrelation():
    tone = np.exp(2j * np.pi * 0.25 * np.arange(8))
    frequencies, density = energy_spectrum(tone)
    assert (frequencies[density.argmax()], density.mean()) == pytest.approx((0.25, 8))
    np.testing.assert_allclose(energy_spectrum(tone, points=8)[1], 64 * np.eye(8)[2], atol=1e-12)
    np.testing.assert_allclose(autocorrelation(np.array([1, 1, -1])), [1, 0, 3, 0, 1])
    assert autocorrelation(chirp(8))[7] == pytest.approx(1)
