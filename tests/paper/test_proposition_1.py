"""Proposition 1 (eq. 31): jittering the pulse does not change what the receiver learns.

Alternating training teaches the receiver on echoes of the pulse y itself. Simultaneous training
teaches it on echoes of jittered pulses a, where the share v of the energy is random. The paper says
that, on average, both give the receiver the same gradient: the same advice on how to change its
parameters theta_R.

These tests find that this holds as v goes to 0, and is only an approximation at the paper's v.
"""

from functools import partial

import numpy as np

from npradar.analysis.propositions import explored_gradients, smoothed_gradients
from npradar.learn import draw_labels, policy, receiver_gradient
from npradar.radar import echo, generator

PAPERS_V, SMALL_V = 10**-1.5, 1e-5
ECHOES = 1024  # in a batch


def both_sides(rng, radar, scenario, v):
    """From one batch: the gradient of simultaneous training, and that of alternating training.

    Two things cut the noise and leave the averages as they are. Both sides meet the same targets,
    clutter and noise. And each jitter is also tried with its sign reversed.
    """
    y, labels = radar.waveform, draw_labels(rng, ECHOES)
    cells, noise = scenario.draw(rng, labels, complex)

    def gradient_when_sending(pulses):
        return receiver_gradient(radar.receiver, echo(pulses, cells) + noise, labels)[1]

    jittered = policy.sample(rng, y, v, ECHOES)
    mirrored = 2 * policy.mean(y, v) - jittered
    simultaneous = (gradient_when_sending(jittered) + gradient_when_sending(mirrored)) / 2  # eq. 26
    alternating = gradient_when_sending(np.tile(y, (ECHOES, 1)))  # eq. 10
    return simultaneous, alternating


def test_with_little_jitter_both_algorithms_give_the_receiver_the_same_gradient(
    radar, scenario, compare
):
    result = compare(partial(both_sides, generator(1), radar, scenario, SMALL_V), batches=20)
    assert result.agree()
    assert result.would_catch_10_percent()


def test_with_the_papers_jitter_they_differ_by_a_gap_in_proportion_to_v(radar, scenario, compare):
    papers, tenth = (
        compare(partial(both_sides, generator(1), radar, scenario, v), batches=40)
        for v in (PAPERS_V, PAPERS_V / 10)
    )
    assert not papers.agree()
    assert abs(papers.gap - 10 * tenth.gap) < 3 * papers.noise < papers.gap / 2


def test_at_any_v_it_is_exact_if_the_jitter_counts_as_part_of_the_channel(radar, scenario, compare):
    """This is what Appendix B proves. Its p(z | y) is the channel averaged over the jitter."""
    rng, v = generator(1), 0.3

    def jittered_pulses_and_averaged_channel():
        return (
            explored_gradients(rng, radar, scenario, v, ECHOES).receiver,
            smoothed_gradients(rng, radar, scenario, v, ECHOES).receiver,
        )

    result = compare(jittered_pulses_and_averaged_channel, batches=80)
    assert result.agree()
    assert result.would_catch_10_percent()
