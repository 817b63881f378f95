import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from npradar import InputError
from npradar.analysis import (
    normalized_matched_filter,
    optimal_waveform,
    sinr,
)
from npradar.analysis.assumptions import modelled, require_model
from npradar.analysis.fitting import Fit
from npradar.analysis.theory import sinr_and_gradient
from npradar.design import MeasuredScenario
from npradar.learn import transmit
from npradar.nn import normalize
from npradar.radar import Scenario, chirp, gaussian, generator

rngs = st.integers(0, 2**32).map(generator)


def random_waveform(rng, K):
    return normalize(gaussian(rng, (1, K), complex)[0])


@given(rngs, st.integers(1, 5), st.booleans())
def test_sinr_gradient(assert_gradient, rng, K, measured):
    settings = {"chips": K, "clutter_db": rng.uniform(-10, 5, 2 * K - 1)}
    clutter = gaussian(rng, (4, 12), complex)  # so short that its cells are far from uncorrelated
    scenario = MeasuredScenario(**settings, clutter=clutter) if measured else Scenario(**settings)
    y = random_waveform(rng, K)
    assert_gradient(lambda y: sinr(y, scenario), lambda y: sinr_and_gradient(y, scenario)[1], y)


def test_without_clutter_the_optimum_is_the_quietest_eigenvector():
    scenario = Scenario(chips=5, clutter_db=-200)
    best = scenario.target_power / np.linalg.eigvalsh(scenario.noise_covariance)[0]
    assert sinr(optimal_waveform(scenario, generator(0)), scenario) == pytest.approx(best)


@pytest.mark.parametrize("K", [2, 8])
def test_the_normalised_matched_filter_against_its_closed_form(K):
    scenario, y = Scenario(K, clutter_db=-3), chirp(K)
    score = normalized_matched_filter(y, scenario)
    z = transmit(scenario, generator(0), y, np.zeros(20_000, bool))
    # Pfa = (1 - t)^(K - 1) at every threshold t
    right, planted = (stats.kstest((1 - score(z)) ** n, "uniform").pvalue for n in (K - 1, K))
    assert right > 1e-4 > planted
    np.testing.assert_allclose(score(1e3j * z), score(z))
    assert score(np.array([y, 0 * y])) == pytest.approx([1, 0])


def test_fitted_filters_are_ranked_and_have_unit_output_power():
    scenario, y, rng, n = Scenario(3, clutter_db=0), chirp(3), generator(0), 40_000
    absent, present = (transmit(scenario, rng, y, np.full(n, i)) for i in (False, True))
    fit = Fit.of(absent, present)
    u = fit.whiten(absent)
    np.testing.assert_allclose(u.T @ u.conj() / n, np.eye(3), atol=1e-9)
    misses = np.abs(fit.gains / [1 + sinr(y, scenario), 1, 1] - 1)
    assert misses.max() < 4 * np.sqrt(2 / n) < abs(fit.gains[0] / sinr(y, scenario) - 1)


def test_which_channels_follow_the_model():
    class Renamed(MeasuredScenario):
        pass

    class Redrawn(MeasuredScenario):
        def draw_clutter(self, rng, n, dtype):
            return 2 * super().draw_clutter(rng, n, dtype)

    clutter = gaussian(generator(0), (4, 9), complex)
    channels = [Scenario(), Renamed(2, clutter=clutter), Redrawn(2, clutter=clutter), print]
    assert [modelled(channel) is channel for channel in channels] == [True, True, False, False]


def test_code_that_assumes_the_model_refuses_just_the_overrides_that_it_names():
    class Clipped(Scenario):
        def __call__(self, rng, a, labels):
            return np.tanh(super().__call__(rng, a, labels))

    class Inherited(Clipped):
        pass

    channel = Inherited()
    assert require_model(channel, "a bound", "draw", "noise_factor", "target_power") is channel
    with pytest.raises(InputError, match="a bound assumes Scenario's own __call__, which Inher"):
        require_model(channel, "a bound", "draw", "__call__")
    with pytest.raises(InputError, match="a bound needs a Scenario"):
        require_model(channel.__call__, "a bound")
