"""Monte Carlo tests of Sec. IV. Each also shows that it would catch a planted error."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from npradar import InputError, check_estimator
from npradar.analysis.propositions import (
    explored_gradients,
    likelihood_gradient,
    smoothed_gradients,
    smoothing_gap,
)
from npradar.learn import Radar, Settings, draw_labels, pathwise_gradient, train
from npradar.nn import cross_entropy
from npradar.radar import Scenario, echo, generator

N = 2000  # samples in each draw of an estimator
few_examples = settings(max_examples=4, phases=[Phase.generate])


@st.composite
def systems(draw, shapes=((2.0,), (0.6,), (0.5, 1.5))):
    """A random scenario and random networks, trained just enough for the loss to depend on y."""
    K, rng = draw(st.integers(2, 3)), generator(draw(st.integers(0, 2**32)))
    clutter_db = rng.uniform(-15, -6, 2 * K - 1)
    shape = draw(st.sampled_from(shapes))
    scenario = Scenario(K, rng.uniform(9, 14), rng.uniform(-0.7, 0.7), clutter_db, shape)
    radar = Radar.new(rng, K, draw(st.integers(5, 7)), float)
    radar = train(radar, scenario, rng, Settings(120, 256, 0.05, 0.2)).radar
    # Overconfidence keeps the receiver's gradient well away from zero.
    return replace(radar, receiver=radar.receiver.with_theta(1.3 * radar.receiver.theta)), scenario


def assert_same_mean(left, right, planted):
    """Draw until a 25% bias would show. The sides agree, but not with a planted factor."""
    options = {"false_alarm": 1e-5, "rtol": 0.25}
    for draws in (40, 160, 640, 2560):
        report = check_estimator(left, right, draws=draws, **options)
        if report.status != "inconclusive":
            break
    assert report.ok, report
    wrong = check_estimator(lambda rng: planted * left(rng), right, draws=draws, **options)
    assert wrong.status == "failed"


def side(estimate, system, v, part, n=N):
    return lambda rng: estimate(rng, *system, v, n)[part]


@few_examples
@given(systems(), st.floats(0.001, 0.9))
def test_proposition_1_is_exact_for_the_smoothed_channel(system, v):
    explored = side(explored_gradients, system, v, 0)
    assert_same_mean(explored, side(smoothed_gradients, system, v, 0), planted=0.5)


@few_examples
@given(systems(), st.floats(0.1, 0.6))
def test_proposition_2_is_exact_for_the_smoothed_channel(system, v):
    explored = side(explored_gradients, system, v, 1, 8 * N)
    smoothed = side(smoothed_gradients, system, v, 1, N // 2)
    assert_same_mean(explored, smoothed, planted=0.5)  # a score without its factor 2


@few_examples
@given(systems(), st.floats(1e-7, 1e-6))
def test_the_gap_to_the_unsmoothed_channel_is_linear_in_v(system, v):
    """With the same random numbers at every v, gap / v settles to a limit that is not zero."""
    gaps = [smoothing_gap(generator(0), *system, w, N) for w in (v, v / 10)]
    for large, small in zip(*gaps, strict=True):
        linear, planted = (np.linalg.norm(large - 10**power * small) for power in (1, 0.95))
        assert linear < 0.01 * np.linalg.norm(large) < planted


@pytest.fixture(scope="module")
def system():
    rng, scenario = generator(0), Scenario(chips=2)
    return train(
        Radar.new(rng, 2, 4, float), scenario, rng, Settings(100, 256, 0.05)
    ).radar, scenario


@pytest.mark.parametrize("part", [0, 1], ids=["proposition 1", "proposition 2"])
def test_the_literal_reading_fails_where_the_smoothed_one_holds(system, part):
    explored, options = side(explored_gradients, system, 0.4, part, 8 * N), {"draws": 150}
    assert check_estimator(
        explored, side(smoothed_gradients, system, 0.4, part), **options, rtol=0.15
    ).ok
    literal = check_estimator(explored, side(smoothed_gradients, system, 0.0, part), **options)
    assert literal.status == "failed"


def test_the_gap_is_the_difference_between_the_two_channels(system):
    v = 0.4

    def difference(rng, v):
        on, off = (smoothed_gradients(rng, *system, w, N) for w in (v, 0.0))
        return on[0] - off[0], on[1] - off[1]

    def gap(rng):
        return smoothing_gap(rng, *system, v, N)

    assert check_estimator(gap, lambda rng: difference(rng, v), draws=400, rtol=0.15).ok
    assert check_estimator(gap, lambda rng: difference(rng, v / 2), draws=100).status == "failed"


@few_examples
@given(systems(shapes=[(2.0,)]))
def test_eq_33_against_the_pathwise_gradient(system):
    radar, scenario = system
    y = radar.waveform

    def batch(rng):
        labels = draw_labels(rng, 2 * N)
        cells, noise = scenario.draw(rng, labels, complex)
        return echo(y[None], cells) + noise, labels, cells

    def eq_33(rng):
        z, labels, _ = batch(rng)
        return likelihood_gradient(cross_entropy(radar.score(z), labels), z, labels, y, scenario)

    def pathwise(rng):
        return pathwise_gradient(radar.receiver, *batch(rng))

    assert_same_mean(eq_33, pathwise, planted=0.5)


def test_eq_33_refuses_clutter_without_a_density():
    with pytest.raises(InputError, match="density"):
        likelihood_gradient(None, None, None, None, Scenario(clutter_shape=1))
