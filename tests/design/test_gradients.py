import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npradar.analysis import (
    Limits,
)
from npradar.design import (
    PhaseBlindReceiver,
)
from npradar.design.recipes.task import Task
from npradar.design.recipes.tuned import detector, search
from npradar.design.recipes.tuned.contrast import SCALE, contrast, contrast_backward, floors
from npradar.learn import policy
from npradar.nn import normalize
from npradar.radar import (
    Penalty,
    Scenario,
    echo,
    gaussian,
    generator,
)

rngs = st.integers(0, 2**32).map(generator)


def test_the_phase_blind_receiver_is_blind_to_phase():
    rng = generator(0)
    receiver, z = PhaseBlindReceiver.new(rng, 3, 5, float), gaussian(rng, (4, 3), complex)
    np.testing.assert_allclose(receiver.forward(z)[0], receiver.forward(np.exp(0.7j) * z)[0])


@given(rngs, st.integers(1, 3))
def test_the_phase_blind_receivers_gradient_to_its_input(assert_gradient, rng, K):
    receiver, dlogits = PhaseBlindReceiver.new(rng, K, 3, float), rng.normal(size=2)
    assert_gradient(
        lambda z: dlogits @ receiver.forward(z)[0],
        lambda z: receiver.backward_to_input(receiver.forward(z)[1], dlogits),
        gaussian(rng, (2, K), complex),
    )


@given(rngs, st.integers(2, 6))
def test_contrast_backward(assert_gradient, rng, n):
    u, labels = gaussian(rng, (n, 1), complex)[:, 0], np.arange(n) % 2 == 1
    m, upstream = floors(u, labels), rng.normal(size=n)
    assert_gradient(
        lambda u: upstream @ contrast(u, labels, m),
        lambda u: upstream * contrast_backward(u, labels, m),
        u,
    )


def test_the_contrast_measures_the_ratio_of_the_powers():
    u, labels = np.array([1, 2j, 6, 3j]), np.array([False, False, True, True])
    np.testing.assert_allclose(floors(u, labels), [2.5, 2.5, 22.5, 22.5])
    assert contrast(u, labels, floors(u, labels)).mean() == pytest.approx(-SCALE * np.log(9) / 2)


@given(rngs, st.integers(1, 4))
def test_the_filters_gradient(assert_gradient, rng, K):
    z, w = np.split(gaussian(rng, (7, K), complex), [6])
    labels = np.arange(6) % 2 == 1
    m = floors(z @ w[0].conj(), labels)
    assert_gradient(
        lambda w: contrast(z @ w.conj(), labels, m).mean(),
        lambda w: search._filter_gradient(w, z, labels)[2],
        w[0],
    )


@given(rngs, st.integers(1, 3))
def test_the_weighted_gradient(assert_gradient, rng, K):
    receiver = PhaseBlindReceiver.new(rng, K, 3, float)
    batch = detector.Echoes(gaussian(rng, (5, K), complex), rng.random(5) < 0.5, rng.random(5))
    assert_gradient(
        lambda theta: detector.weighted_gradient(receiver.with_theta(theta), batch)[0],
        lambda theta: detector.weighted_gradient(receiver.with_theta(theta), batch)[1],
        receiver.theta,
    )


@pytest.mark.parametrize("method", ["simultaneous", "alternating", "known-channel"])
def test_the_sampled_gradients_are_those_of_the_contrast(same_mean, method):
    """The other side backpropagates through the channel, and never uses the policy's score."""
    scenario, rng, n = Scenario(2, clutter_db=-3), generator(0), 4000
    y, w = normalize(np.array([1, 0.5j])), np.array([0.4, 1 + 0.3j])
    labels, sent = np.arange(n) % 2 == 1, []
    task = Task(scenario, Limits(), y, Penalty(), method, 0.1, rng, sent.append)

    def pathwise(v):
        a = policy.sample(rng, y, v, n) if v else y[None]
        cells, noise = scenario.draw(rng, labels, complex)
        z = echo(a, cells) + noise
        u = z @ w.conj()
        du = contrast_backward(u, labels, floors(u, labels)) / n
        dy = [np.sum(echo(np.eye(2)[[k]], cells).conj() @ w * du) for k in range(2)]
        return np.sqrt(1 - v) * np.array(dy), du.conj() @ z

    ours = [search.gradients(task, y, w, 0.3, n)[1:] for _ in range(60)]
    assert sum(sent) == 60 * n * (2 if method == "alternating" else 1)
    variances = {"simultaneous": (0.3, 0.3), "alternating": (0.3, 0), "known-channel": (0, 0)}
    for part, v in enumerate(variances[method]):
        left = np.array([draw[part] for draw in ours], complex)
        right = [pathwise(v)[part] for _ in range(60)]
        assert same_mean(left, right) > 1e-4 > same_mean(1.3 * left, right)
