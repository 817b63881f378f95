"""The estimators of analysis/propositions.py, on random radars. See tests/paper too.

Each side of an equality is a function that gives one noisy estimate. ``assert_equal_means`` draws
from both until a planted error stands out, and then requires that the true sides do not differ.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from npradar import InputError
from npradar.analysis.propositions import (
    explored_gradients,
    likelihood_gradient,
    smoothed_gradients,
    smoothing_gap,
)
from npradar.learn import Radar, Settings, draw_labels, pathwise_gradient, train
from npradar.nn import cross_entropy
from npradar.radar import Scenario, echo, generator

N = 2000  # samples in each estimate
LEVEL = 1e-4  # a p-value below this counts as a difference

seeds = st.integers(0, 2**32)
shapes = st.sampled_from([(2.0,), (0.6,), (0.5, 1.5)])
small_and_the_papers_size = pytest.mark.parametrize("K", [2, 3, 8])
fewer_examples = settings(max_examples=settings().max_examples // 6, phases=[Phase.generate])


def random_system(seed, K, shape=2.0):
    """A random scenario and random networks, trained just enough for the loss to depend on y."""
    rng = generator(seed)
    clutter_db = rng.uniform(-15, -6, 2 * K - 1)
    scenario = Scenario(K, rng.uniform(9, 14), rng.uniform(-0.7, 0.7), clutter_db, shape)
    radar = Radar.new(rng, K, int(rng.integers(5, 8)), float)
    radar = train(radar, scenario, rng, Settings(120, 256, 0.05, 0.2)).radar
    # Overconfidence keeps the receiver's gradient well away from zero.
    radar = replace(radar, receiver=radar.receiver.with_theta(1.3 * radar.receiver.theta))
    return radar, scenario, rng


@pytest.fixture(scope="module")
def assert_equal_means(same_mean):
    def check(left, right, planted=lambda right: 0.7 * right):
        """``planted`` turns the right side's estimates into wrong ones."""
        lefts, rights = [], []
        for draws in (40, 80, 160, 320, 640, 1280, 2560):
            lefts += [left() for _ in range(draws - len(lefts))]
            rights += [right() for _ in range(draws - len(rights))]
            if same_mean(lefts, planted(np.array(rights))) < LEVEL**2:
                break
        else:
            pytest.fail("the estimates are too noisy to show the planted error")
        assert same_mean(lefts, rights) > LEVEL

    return check


@pytest.mark.slow
@small_and_the_papers_size
@pytest.mark.parametrize("gradient", ["receiver", "waveform"])
@fewer_examples
@given(seeds, shapes, st.floats(0.1, 0.6))
def test_exploring_is_the_smoothed_channel(assert_equal_means, K, gradient, seed, shape, v):
    radar, scenario, rng = random_system(seed, K, shape)

    def explored():  # from the losses alone, and so the noisier of the two
        return getattr(explored_gradients(rng, radar, scenario, v, 4 * N), gradient)

    def smoothed():
        return getattr(smoothed_gradients(rng, radar, scenario, v, N), gradient)

    assert_equal_means(explored, smoothed)


@pytest.mark.slow
@pytest.mark.parametrize("gradient", ["receiver", "waveform"])
def test_the_gap_is_the_difference_between_the_two_channels(assert_equal_means, gradient):
    radar, scenario, rng = random_system(0, K=2)

    def estimate(gradients, v):
        return getattr(gradients(rng, radar, scenario, v, N), gradient)

    def difference():
        return estimate(smoothed_gradients, 0.4) - estimate(smoothed_gradients, 0.0)

    assert_equal_means(lambda: estimate(smoothing_gap, 0.4), difference)


@small_and_the_papers_size
@fewer_examples
@given(seeds, shapes, st.floats(1e-7, 1e-6))
def test_the_gap_is_linear_in_v(K, seed, shape, v):
    """With the same random numbers, a tenth of the variance leaves a tenth of the gap."""
    radar, scenario, _ = random_system(seed, K, shape)
    gaps = [smoothing_gap(generator(0), radar, scenario, w, N) for w in (v, v / 10)]
    for large, small in zip(*gaps, strict=True):
        linear, planted = (np.linalg.norm(large - 10**power * small) for power in (1, 0.95))
        assert linear < 0.01 * np.linalg.norm(large) < planted


@pytest.mark.slow
@small_and_the_papers_size
@fewer_examples
@given(seeds)
def test_eq_33_against_the_pathwise_gradient(assert_equal_means, K, seed):
    """In Gaussian clutter the channel has a density, so eq. 33 can be computed as it is written."""
    radar, scenario, rng = random_system(seed, K)
    y = radar.waveform

    def batch(n):
        labels = draw_labels(rng, n)
        cells, noise = scenario.draw(rng, labels, complex)
        return echo(y[None], cells) + noise, labels, cells

    def from_the_density():
        z, labels, _ = batch(4 * N)
        return likelihood_gradient(cross_entropy(radar.score(z), labels), z, labels, y, scenario)

    def by_backpropagation():
        return pathwise_gradient(radar.receiver, *batch(N))

    assert_equal_means(from_the_density, by_backpropagation)


def test_eq_33_refuses_clutter_without_a_density():
    with pytest.raises(InputError, match="density"):
        likelihood_gradient(None, None, None, None, Scenario(clutter_shape=1))


@pytest.mark.parametrize(
    ("member", "honoured_by"),
    [
        ("__call__", [explored_gradients]),
        ("draw", [explored_gradients, smoothing_gap]),
        ("draw_clutter", [explored_gradients, smoothing_gap, smoothed_gradients]),
    ],
)
def test_a_subclasss_override_is_used_or_refused(member, honoured_by):
    def override(*_):
        raise NotImplementedError

    scenario, rng = type("Mine", (Scenario,), {member: override})(), generator(0)
    for gradients in (explored_gradients, smoothing_gap, smoothed_gradients):
        with pytest.raises(NotImplementedError if gradients in honoured_by else InputError):
            gradients(rng, Radar.new(rng), scenario, 0.1, 10)
    with pytest.raises(InputError, match=f"own {member}, which Mine overrides"):
        likelihood_gradient(None, None, None, None, scenario)
