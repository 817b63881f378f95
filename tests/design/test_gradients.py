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
from npradar.design.recipes.tuned import network, search
from npradar.design.recipes.tuned.contrast import SCALE, contrast, contrast_backward, mean_powers
from npradar.design.recipes.tuned.waveform import explore, policy_gradient
from npradar.learn import policy_gradient as papers_gradient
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
    m, upstream = mean_powers(u, labels), rng.normal(size=n)
    assert_gradient(
        lambda u: upstream @ contrast(u, labels, m),
        lambda u: upstream * contrast_backward(u, labels, m),
        u,
    )


def test_the_contrast_measures_the_ratio_of_the_powers():
    u, labels = np.array([1, 2j, 6, 3j]), np.array([False, False, True, True])
    np.testing.assert_allclose(mean_powers(u, labels), [2.5, 2.5, 22.5, 22.5])
    assert contrast(u, labels, mean_powers(u, labels)).mean() == pytest.approx(
        -SCALE * np.log(9) / 2
    )


@given(rngs, st.integers(1, 3))
def test_the_weighted_gradient(assert_gradient, rng, K):
    receiver = PhaseBlindReceiver.new(rng, K, 3, float)
    batch = network.Echoes(gaussian(rng, (5, K), complex), rng.random(5) < 0.5, rng.random(5))
    assert_gradient(
        lambda theta: network.weighted_gradient(receiver.with_theta(theta), batch)[0].mean(),
        lambda theta: network.weighted_gradient(receiver.with_theta(theta), batch)[1],
        receiver.theta,
    )


def test_with_equal_variances_the_policy_gradient_is_the_papers():
    rng, y, v, labels = generator(0), normalize(np.array([1, 0.5j])), 0.3, np.arange(6) % 2 == 1
    sigma, losses = np.full(2, np.sqrt(v / 2)), np.array([1.0, 4, -3, -5, 2, 1])  # means of 0
    a, xi = explore(rng, y, sigma, 6)
    expected = papers_gradient(losses, a, y, v)
    ours = policy_gradient(losses + 7 * labels, labels, xi, sigma)
    np.testing.assert_allclose(ours, expected, rtol=1e-5)


@pytest.mark.parametrize("method", ["simultaneous", "alternating", "known-channel"])
def test_the_sampled_gradients_are_those_of_the_contrast(same_mean, monkeypatch, method):
    """The other side backpropagates through the channel, and never uses the policy's score."""
    scenario, rng, n = Scenario(2, clutter_db=-3), generator(0), 4000
    y, w = normalize(np.array([1, 0.5j])), np.array([0.4, 1 + 0.3j])
    labels, sent = np.arange(n) % 2 == 1, []
    task = Task(scenario, Limits(), y, Penalty(), method, 0.1, rng, sent.append)
    monkeypatch.setattr(search, "best_filter", lambda *_: (w, 0.0))
    sigma = np.zeros(2) if method == "known-channel" else np.array([0.3, 0.5])

    def pathwise():
        cells, noise = scenario.draw(rng, labels, complex)
        c = np.sqrt(1 - sigma @ sigma)
        u = (echo(c * y + sigma * gaussian(rng, (n, 2), complex), cells) + noise) @ w.conj()
        du = contrast_backward(u, labels, mean_powers(u, labels)) / n
        return [c * np.sum(echo(np.eye(2)[[k]], cells).conj() @ w * du) for k in range(2)]

    def ours():
        if method == "known-channel":
            return search.known_channel_gradient(task, y, labels).dy
        return search.sampled_gradient(task, y, sigma, labels).dy

    left, right = (np.array([side() for _ in range(60)], complex) for side in (ours, pathwise))
    assert sum(sent) == 60 * n * task.batches_a_step
    assert same_mean(left, right) > 1e-4 > same_mean(1.3 * left, right)
