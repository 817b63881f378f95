"""A design from the tuned recipe loses no target by its growing stronger."""

from dataclasses import replace

import numpy as np
import pytest

from npradar.analysis import detection_bound
from npradar.design import evaluate, save, square_law_design, train_design
from npradar.learn import transmit
from npradar.radar import Scenario, chirp, gaussian, generator

K = 3
SPIKY = Scenario(K, clutter_shape=0.25, clutter_db=-5)
QUICK = {"chips": K, "method": "receiver-only", "transmissions": 150_000, "pfa": 0.004}


def random_phases(rng, n):
    return np.exp(2j * np.pi * rng.random((n, 1)))


def steady_target(rng, a, labels):
    return SPIKY(rng, a, labels & False) + labels[:, None] * 6 * random_phases(rng, len(a)) * a


def leakage(rng, a, labels):
    return SPIKY(rng, a, labels) + 10 * a


def bursts_of_noise(rng, a, labels):
    is_on = rng.random((len(a), 1)) < 0.02
    return Scenario(K)(rng, a, labels) + is_on * gaussian(rng, a.shape, a.dtype, 1000)


def repeater(rng, a, labels):
    is_on = rng.random((len(a), 1)) < 0.3
    return Scenario(K)(rng, a, labels) + is_on * 20 * random_phases(rng, len(a)) * a


def pd_against_strength(design, channel):
    """For steady targets of 10 to 80 dB."""
    rng, n = generator(1), 1000
    absent = transmit(channel, rng, design.waveform, np.zeros(n, bool))
    targets = random_phases(rng, n) * design.waveform
    amplitudes = 10 ** (np.r_[10:40, 50, 60, 80] / 20)
    return np.array([design.detect(absent + a * targets).mean() for a in amplitudes])


def largest_fall(pds):
    return np.max(np.maximum.accumulate(pds) - pds)


@pytest.fixture(scope="module")
def design():
    return train_design(SPIKY, **QUICK)


@pytest.mark.slow
def test_in_spiky_clutter(design):
    pds = pd_against_strength(design, SPIKY)
    assert largest_fall(pds) < 0.02
    assert pds[12:].min() > 0.95  # from 22 dB up


@pytest.mark.slow
@pytest.mark.parametrize("channel", [steady_target, leakage, bursts_of_noise, repeater])
def test_in_other_channels(channel):
    design = train_design(channel, **QUICK | {"transmissions": 600_000})
    pds = pd_against_strength(design, channel)
    assert largest_fall(pds) < 0.03  # two standard errors of one Pd near 0.5
    assert pds[-3:].min() > 0.99


def test_amplifying_an_echo_past_the_guards_start_always_raises_its_score(design):
    z = gaussian(generator(0), (100, K), complex)
    z /= np.linalg.norm(z @ design.detector.filters.T, axis=1, keepdims=True)
    scores = np.array([design.score(gain * z) for gain in np.geomspace(1, 1e4, 60)])
    assert np.all(np.diff(scores, axis=0) > 0)
    np.testing.assert_array_equal(design.score(z / 2), design.detector.inner.forward(z / 2)[0])


class Window:
    """Scores an energy of 63 highest."""

    def forward(self, z):
        return -np.abs(np.log(np.sum(np.abs(z) ** 2, axis=1) / 63)), None


@pytest.mark.parametrize("channel", [Scenario(K), Scenario(K).__call__])
def test_the_report_shows_a_detector_that_loses_strong_targets(channel):
    design = square_law_design(chirp(K), channel, pfa=0.05)
    keeps, loses = (
        evaluate(each).summary()["pd_strong_targets"]
        for each in (design, replace(design, detector=Window()))
    )
    assert keeps == {"gain_db": [10, 20, 30, 40, 50], "pd": [1, 1, 1, 1, 1]}
    assert loses["pd"] == [1, 0, 0, 0, 0]


@pytest.mark.slow
def test_the_reports_bound_is_for_the_designs_kind_of_detector(design, tmp_path, no_picture):
    unguarded = replace(design, detector=design.detector.inner)
    for each, monotone in ((design, True), (unguarded, False)):
        report = save(each, tmp_path, overwrite=True)
        assert report["pd_bound"] == detection_bound(SPIKY, design.pfa, monotone=monotone)
        assert (report["bound_for"] == "any system") != monotone


@pytest.mark.slow
def test_the_defaults_come_near_that_bound():
    scenario = Scenario(clutter_shape=0.25)
    design = train_design(scenario, seed=1)
    assert evaluate(design).roc.at(5e-4).pd_interval[1] > 0.33
    assert pd_against_strength(design, scenario)[9:].min() > 0.95  # from 19 dB up
