import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

from npradar import InputError
from npradar.analysis import (
    detection_bound,
    normalized_matched_filter,
    optimal_waveform,
    simulate_roc,
    sinr,
    square_law,
    square_law_pd,
)
from npradar.analysis.bound import one_cell_bound, water_filling_sinr
from npradar.radar import Scenario, chirp, generator

rngs = st.integers(0, 2**32).map(generator)


def test_the_one_cell_bound_in_gaussian_clutter_is_the_closed_form():
    scenario = Scenario(clutter_db=np.linspace(-20, 8, 15))
    quietest = np.linalg.eigvalsh(scenario.noise_covariance)[0]
    ratio = scenario.target_power / (quietest + scenario.clutter_power[7])
    expected = [square_law_pd(ratio, pfa) for pfa in (1e-6, 5e-4, 0.1)]
    np.testing.assert_allclose(one_cell_bound(scenario, [1e-6, 5e-4, 0.1]), expected, rtol=1e-4)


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
    bound, beside = detection_bound(scenario, [pfa, 1.01 * pfa])
    slope = (beside - bound) / (0.01 * pfa)
    error = np.sqrt((bound * (1 - bound) + slope**2 * pfa) / n)
    assert abs(pd.max() - bound) < 4 * error < abs(pd[0] - bound)

    # Above this rate, the best monotone test is one threshold.
    rate = 0.08
    pd = np.mean(present > absent[-round(rate * n)])
    monotone, free = (detection_bound(scenario, [pfa, rate], monotone=m) for m in (True, False))
    assert pd == pytest.approx(monotone[1], abs=4 * np.sqrt(0.25 / n + 5**2 * rate / n))
    assert np.mean(present > absent[-round(pfa * n)]) < monotone[0] < free[0] - 0.02


@pytest.mark.slow
def test_keeping_strong_targets_costs_pd_only_in_the_spikiest_clutter():
    for shape, expected in ((0.25, [0.415, 0.349]), (0.5, [0.578, 0.578])):
        scenario = Scenario(clutter_shape=shape)
        bounds = [detection_bound(scenario, 5e-4, monotone=m) for m in (False, True)]
        assert bounds == pytest.approx(expected, abs=6e-4)


@pytest.mark.slow
def test_a_mixture_shares_its_false_alarms_between_its_shapes_in_the_best_way():
    pfa, shares = 1e-3, np.linspace(0.001, 0.999, 999)
    spiky, gaussian = (Scenario(clutter_shape=shape) for shape in (0.25, 2))
    each = one_cell_bound(spiky, 2 * pfa * shares) + one_cell_bound(
        gaussian, 2 * pfa * (1 - shares)
    )
    for shapes in ((0.25, 2), (2, 0.25)):
        bound = detection_bound(Scenario(clutter_shape=shapes), pfa)
        assert bound == pytest.approx(each.max() / 2, rel=1e-4)


@pytest.mark.parametrize(("rho", "clutter_db"), [(0.7, -11.7), (-0.3, 5), (0, 0), (0.95, -25)])
def test_water_filling_against_the_spectrum_that_attains_it(rho, clutter_db):
    scenario, c = Scenario(rho=rho, clutter_db=clutter_db), 10 ** (clutter_db / 10)
    N = (1 - rho**2) / np.abs(1 - rho * np.exp(2j * np.pi * np.arange(5000) / 5000)) ** 2

    def spectrum(level):
        return np.maximum(level * np.sqrt(N) - N, 0) / c

    S = spectrum(brentq(lambda level: spectrum(level).mean() - 1, 0, 100))
    expected = scenario.target_power * np.mean(S / (c * S + N))
    assert water_filling_sinr(scenario) == pytest.approx(expected, rel=1e-5)


def test_water_filling_proves_the_papers_optimum():
    best = square_law_pd(
        sinr(optimal_waveform(Scenario(), generator(0), starts=8), Scenario()), 5e-4
    )
    assert 0 < detection_bound(Scenario(), 5e-4) - best < 4e-4


@given(rngs, st.integers(1, 8), st.booleans())
def test_no_sinr_passes_the_bounds(rng, K, uneven):
    clutter_db = rng.uniform(-40, 30) + rng.uniform(-10, 10, 2 * K - 1) * uneven
    scenario = Scenario(K, rng.uniform(-10, 40), rng.uniform(-0.99, 0.99), clutter_db)
    best = sinr(optimal_waveform(scenario, rng, starts=2), scenario)
    assert best <= water_filling_sinr(scenario) * (1 + 1e-9)
    assert square_law_pd(best, 1e-3) <= detection_bound(scenario, 1e-3) * (1 + 1e-4)  # quadrature


@pytest.mark.slow
@given(rngs, st.integers(1, 6), st.sampled_from([(2,), (2,), (1.2,), (0.4,), (0.25, 1.5)]))
def test_no_simulated_pd_passes_the_bound(rng, K, shapes):
    scenario = Scenario(K, rng.uniform(0, 20), rng.uniform(-0.9, 0.9), rng.uniform(-25, 5), shapes)
    y, bound = optimal_waveform(scenario, rng, starts=2), detection_bound(scenario, 0.01)
    for detector in (square_law, normalized_matched_filter):
        point = simulate_roc(detector(y, scenario), y, scenario, rng, 30_000, 10_000).at(0.01)
        assert point.pd - 2 * (point.pd - point.pd_interval[0]) < bound  # four standard errors


@pytest.mark.slow
def test_a_bound_that_is_too_low_would_be_passed():
    y = optimal_waveform(Scenario(), generator(0), starts=2)
    point = simulate_roc(square_law(y, Scenario()), y, Scenario(), generator(0), 30_000, 10_000).at(
        0.01
    )
    assert point.pd - 2 * (point.pd - point.pd_interval[0]) > detection_bound(
        Scenario(snr_db=11), 0.01
    )


def test_water_filling_is_not_used_for_other_noise():
    class Quieter(Scenario):
        noise_covariance = 0.01 * np.eye(2)

    scenario = Quieter(2, clutter_db=-40)
    assert detection_bound(scenario, 0.01) == pytest.approx(
        square_law_pd(sinr(chirp(2), scenario), 0.01), rel=1e-4
    )


@pytest.mark.parametrize("pfa", [0, 1, [0.1, 1.5], np.nan])
def test_the_bound_needs_a_probability(pfa):
    with pytest.raises(InputError, match="pfa must be in"):
        detection_bound(Scenario(), pfa)
