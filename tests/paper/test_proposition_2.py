"""Proposition 2 (eq. 35): trial and error finds the gradient that knowing the channel would give.

The transmitter knows nothing of the clutter or the noise. It sends jittered pulses a, where the
share v of the energy is random, and hears only how badly the receiver did on each. From that it
forms the policy gradient: advice on how to change its parameters theta_T. The paper says that, on
average, this is the gradient that it could work out if it had the channel's formulas.

These tests find that this holds as v goes to 0, and is only an approximation at the paper's v.
"""

from copy import deepcopy

import pytest

from npradar.analysis.propositions import likelihood_gradient, smoothed_gradients
from npradar.learn import draw_labels, pathwise_gradient, policy, policy_gradient
from npradar.nn import cross_entropy
from npradar.radar import echo, generator

PAPERS_V, SMALL_V = 10**-1.5, 1e-5
ECHOES = 4096  # in a batch


def to_parameters(radar, dy):
    """Turn a gradient for the pulse y into one for the transmitter's parameters theta_T."""
    _, tape = radar.transmitter.forward()
    return radar.transmitter.backward(tape, dy)


def draw(rng, scenario):
    """A batch of scenes: whether each has a target, the gains of its range cells, and its noise."""
    labels = draw_labels(rng, ECHOES)
    return labels, *scenario.draw(rng, labels, complex)


def by_trial(rng, radar, scenes, v):
    """Eq. 27: the policy gradient, which is told each pulse's loss and nothing else.

    Each jitter is also tried with its sign reversed, on the same scene. That leaves the average as
    it is. Without it, the noise would grow without bound as v falls.
    """
    y, (labels, cells, noise) = radar.waveform, scenes

    def from_trying(pulses):
        losses = cross_entropy(radar.score(echo(pulses, cells) + noise), labels)
        return policy_gradient(losses, pulses, y, v)

    jittered = policy.sample(rng, y, v, ECHOES)
    mirrored = 2 * policy.mean(y, v) - jittered
    return to_parameters(radar, (from_trying(jittered) + from_trying(mirrored)) / 2)


def by_formula(radar, scenes):
    """The gradient of eq. 32: send y itself, and differentiate through the channel's formula."""
    labels, cells, noise = scenes
    z = echo(radar.waveform[None], cells) + noise
    return to_parameters(radar, pathwise_gradient(radar.receiver, z, labels, cells))


def test_with_little_jitter_the_policy_gradient_is_the_known_channels(radar, scenario, compare):
    rng = generator(1)

    def both_sides():
        scenes = draw(rng, scenario)
        return by_trial(rng, radar, scenes, SMALL_V), by_formula(radar, scenes)

    result = compare(both_sides, batches=60)
    assert result.agree()
    assert result.would_catch_10_percent()


def test_with_the_papers_jitter_they_differ_by_a_few_percent(radar, scenario, compare):
    """So small a gap would be lost in the noise of the test above.

    The policy gradient with little jitter therefore stands for the known channel's, which that test
    shows it to be. With the same random numbers on both sides, most of the noise then cancels.
    """
    rng = generator(1)

    def both_sides():
        scenes, same_rng = draw(rng, scenario), deepcopy(rng)
        return by_trial(rng, radar, scenes, PAPERS_V), by_trial(same_rng, radar, scenes, SMALL_V)

    result = compare(both_sides, batches=30)
    assert not result.agree()
    assert result.gap + 3 * result.noise < 0.1


def test_at_any_v_it_is_exact_if_the_jitter_counts_as_part_of_the_channel(radar, scenario, compare):
    """This is what Appendix C proves. Its p(z | y) is the channel averaged over the jitter."""
    rng, v = generator(1), 0.3

    def both_sides():
        averaged_channel = smoothed_gradients(rng, radar, scenario, v, ECHOES).waveform
        return by_trial(rng, radar, draw(rng, scenario), v), to_parameters(radar, averaged_channel)

    result = compare(both_sides, batches=40)
    assert result.agree()
    assert result.would_catch_10_percent()


@pytest.mark.parametrize("scenario", ["the paper's scenario"], indirect=True)
def test_the_known_channels_gradient_is_eq_33(radar, scenario, compare):
    """The paper writes it with the echo's density, which has a formula in Gaussian clutter."""
    rng, y = generator(1), radar.waveform

    def both_sides():
        labels, cells, noise = scenes = draw(rng, scenario)
        z = echo(y[None], cells) + noise
        dy = likelihood_gradient(cross_entropy(radar.score(z), labels), z, labels, y, scenario)
        return to_parameters(radar, dy), by_formula(radar, scenes)

    result = compare(both_sides, batches=60)
    assert result.agree()
    assert result.would_catch_10_percent()
