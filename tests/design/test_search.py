"""The tuned recipe's search for a waveform."""

from functools import partial

import numpy as np
import pytest

from npradar.analysis import (
    Limits,
    optimal_waveform,
    penalized_optimum,
    sinr,
    square_law_pd,
)
from npradar.design import train_design
from npradar.radar import Penalty, Scenario, gaussian, generator, interference

SMALL = Scenario(chips=4)
GAP = Scenario(12, snr_db=15, rho=0, clutter_db=(30,) * 9 + (-200,) * 5 + (30,) * 9)
NULLS = Scenario(4, clutter_db=(30, 30, 30, -11.7, 30, 30, 30))
searched = partial(train_design, pfa=0.05)


def with_own_generator(scenario):
    own = generator(7)
    return lambda rng, a, labels: scenario(own, a, labels)


def pd(y, scenario):
    return square_law_pd(sinr(y, scenario), 5e-4)


def quantised(rng, a, labels):
    return np.round(SMALL(rng, a, labels))


def photons(rng, a, labels):
    """How many random numbers it draws depends on the pulse."""
    rng.poisson(5 * np.abs(a))
    return SMALL(rng, a, labels)


def with_a_weak_part_that_is_fresh():
    own = generator(1)
    return lambda rng, a, labels: SMALL(rng, a, labels) + gaussian(own, a.shape, a.dtype, 1e-4)


@pytest.mark.parametrize(
    ("channel", "gradient"),
    [
        (SMALL, "repeated draws"),
        (quantised, "repeated draws"),
        (with_own_generator(SMALL), "policy gradient"),
        (with_a_weak_part_that_is_fresh(), "policy gradient"),
        (photons, "policy gradient"),
    ],
)
@pytest.mark.parametrize("cap", [4500, pytest.param(75_000, marks=pytest.mark.slow)])
def test_the_channel_is_tried_and_its_pulses_are_counted(channel, gradient, cap):
    sent, plan = [], {}

    def counting(rng, a, labels):
        sent.append(len(a))
        return channel(rng, a, labels)

    design = searched(counting, chips=4, iterations=35, transmissions=cap, on_plan=plan.update)
    assert design.gradient == gradient
    assert 0.7 * cap < sum(sent) - plan["calibration"] == design.transmissions <= cap


@pytest.mark.parametrize(("limits", "is_allowed"), [(Limits(), True), (Limits(3), False)])
def test_a_single_chip_is_a_start_only_where_the_limits_allow_it(limits, is_allowed):
    """One step of training cannot find these nulls, but a single chip has them."""
    y = searched(NULLS, limits, iterations=1).waveform
    assert limits.met_by(y)
    assert (pd(y, NULLS) > 0.6) == is_allowed


@pytest.mark.slow
def test_training_that_makes_things_worse_leaves_the_best_plain_pulse():
    """With so few pulses, the policy's noise fills the single chip's nulls."""
    y = searched(with_own_generator(NULLS), chips=4, transmissions=30_000).waveform
    assert pd(y, NULLS) > pd(np.eye(4)[2], NULLS) - 0.03


@pytest.mark.slow
def test_the_best_shift_of_the_chirp_is_a_start():
    y = searched(Scenario(16), iterations=3).waveform
    assert pd(y, Scenario(16)) > 0.83  # the chirp has 0.795


def test_deep_nulls_are_found():
    y = searched(NULLS, iterations=200).waveform
    assert pd(y, NULLS) > pd(optimal_waveform(NULLS, generator(0), starts=6), NULLS) - 0.01


@pytest.mark.slow
def test_a_weight_means_what_it_does_in_the_papers_loss():
    exact = penalized_optimum(SMALL, Penalty(spectrum_weight=0.2), generator(0))
    y = searched(SMALL, method="known-channel", spectrum_weight=0.2, iterations=250).waveform
    ratio = interference(y) / interference(exact)
    assert 0.7 < ratio < 1.4  # half the weight, or twice, would move it by over a factor of 2


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "least"), [(GAP, 0.75), (with_own_generator(GAP), 0.7)])
def test_a_par_limit_beside_strong_clutter(channel, least):
    """The optimum has 0.792, and the chirp 0.016."""
    assert pd(searched(channel, Limits(3), chips=12).waveform, GAP) > least


@pytest.mark.slow
def test_under_a_cap_the_policy_gradient_still_ends_with_little_exploration():
    """Its first stage alone leaves the policy's noise in the nulls, and the start's Pd of 0.015."""
    design = searched(with_own_generator(GAP), Limits(3), chips=12, transmissions=1_000_000)
    assert pd(design.waveform, GAP) > 0.5


@pytest.mark.slow
def test_a_short_search_under_a_limit_never_stays_at_its_start():
    designs = [searched(GAP, Limits(3), transmissions=400_000, seed=seed) for seed in range(8)]
    assert min(pd(design.waveform, GAP) for design in designs) > 0.3  # the start has 0.015
