"""Which detector the tuned recipe delivers."""

import numpy as np
import pytest

from npradar.analysis import simulate_roc
from npradar.design import PhaseBlindReceiver, SquareLaw, square_law_design, train_design
from npradar.design.detectors import CoherentDetector, MixtureDetector
from npradar.radar import Scenario, chirp, gaussian, generator


def two_signatures(rng, a, labels):
    other = np.where(rng.random((len(a), 1)) < 0.5, a, a * [1, -1, 1, -1])
    return labels[:, None] * gaussian(rng, (len(a), 1), a.dtype, 30) * other + gaussian(
        rng, a.shape, a.dtype
    )


def known_phase(rng, a, labels):
    return labels[:, None] * 2 * a + gaussian(rng, a.shape, a.dtype)


def hopping_jammer(rng, a, labels):
    tones = np.exp(2j * np.pi * np.outer(rng.random(len(a)), np.arange(4)))
    return Scenario(4)(rng, a, labels) + gaussian(rng, (len(a), 1), a.dtype, 100) * tones


@pytest.mark.parametrize(
    "channel",
    [
        known_phase,
        two_signatures,
        hopping_jammer,
        Scenario(4, clutter_shape=0.25),
    ],
)
@pytest.mark.slow
def test_the_learned_detector_beats_one_filter_where_it_can(channel):
    learned = train_design(channel, chips=4, method="receiver-only", iterations=40, pfa=0.002)
    rival = square_law_design(chirp(4), channel, pfa=0.002)
    ours, theirs = (
        simulate_roc(d.score, d.waveform, channel, generator(1)).at(0.002) for d in (learned, rival)
    )
    assert ours.pd_interval[0] > theirs.pd_interval[1]


def detector_for(channel):
    """Its parts, from the outside in, and whether a network was trained to compare with."""
    chips = getattr(channel, "chips", 4)
    design = train_design(channel, chips=chips, method="receiver-only", iterations=12, pfa=0.01)
    parts = [design.detector]
    while hasattr(parts[-1], "inner"):
        parts.append(parts[-1].inner)
    return [type(part) for part in parts], len(design.losses) > 0


@pytest.mark.parametrize("channel", [Scenario(4), Scenario(1), Scenario(32, snr_db=-10)])
def test_nothing_else_is_tried_where_one_filter_is_best(channel):
    assert detector_for(channel) == ([SquareLaw], False)


@pytest.mark.parametrize(
    "channel",
    [
        Scenario(4, clutter_shape=1, clutter_db=-6),
        Scenario(4, clutter_shape=0.5, clutter_db=(0, *[-200] * 6), rho=0),
    ],
)
@pytest.mark.slow
def test_a_background_that_is_not_gaussian_is_noticed(channel):
    assert detector_for(channel)[1]


@pytest.mark.slow
def test_a_second_signature_gets_the_likelihood_ratio_of_two_gaussians():
    assert detector_for(two_signatures)[0][-1] is MixtureDetector


@pytest.mark.parametrize(
    ("phases", "matters"),
    [
        pytest.param([1], True, id="known"),
        pytest.param([1, -1], True, id="known but for its sign"),
        pytest.param(np.exp(1j * np.linspace(-2, 2, 99)), True, id="roughly known"),
        pytest.param(np.exp(2j * np.pi * np.arange(99) / 99), False, id="uniform"),
    ],
)
@pytest.mark.parametrize("shape", [0.25, 2])
@pytest.mark.slow
def test_when_the_phase_matters(phases, matters, shape):
    def channel(rng, a, labels):
        target = labels[:, None] * 2 * rng.choice(phases, (len(a), 1)) * a
        return target + Scenario(4, clutter_shape=shape)(rng, a, labels & False)

    assert (CoherentDetector in detector_for(channel)[0]) == matters


def test_new_filters_have_unit_norm_on_average():
    filters = PhaseBlindReceiver.new(generator(0), 50, 50, np.float32).filters
    mean, error = np.sum(np.abs(filters) ** 2) / 50, 1 / 50  # of 2,500 exponentials
    assert abs(mean - 1) < 4 * error < abs(mean - 1.2)
