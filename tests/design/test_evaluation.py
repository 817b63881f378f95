from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import npradar
from npradar import InputError
from npradar.analysis import (
    Limits,
    decibels,
    simulate_roc,
    sinr,
    square_law_pd,
)
from npradar.design import (
    SquareLaw,
    evaluate,
    optimum_design,
    square_law_design,
    train_design,
)
from npradar.design.report import make_report
from npradar.radar import (
    Scenario,
    chirp,
    generator,
)

FIXTURES = Path(__file__).parents[1] / "fixtures"
PFA = 0.01


@pytest.fixture(scope="module")
def summary():
    return evaluate(square_law_design(chirp(8), Scenario(), pfa=PFA)).summary()


def test_the_threshold_holds_on_fresh_samples():
    design, n = square_law_design(3 * chirp(8), Scenario(), pfa=0.01), 20_000
    z = design.scenario(generator(9), np.tile(design.waveform, (n, 1)), np.zeros(n, bool))
    assert binomtest(design.detect(z).sum(), n, 0.01).pvalue > 1e-4
    assert binomtest(design.detect(1.1 * z).sum(), n, 0.01).pvalue < 1e-4
    summary = evaluate(design).summary()
    assert summary["pfa_at_threshold"] != 0.01  # as it would be on the calibration samples
    error = np.ptp(summary["pd_interval"]) / (2 * 1.96)
    ratio = 10 ** (summary["sinr_db"] / 10)
    misses = [abs(summary["pd"] - square_law_pd(r, 0.01)) for r in (ratio, 1.1 * ratio)]
    assert misses[0] < 4 * error < misses[1]


def test_score_checks_its_input():
    design = npradar.load(FIXTURES / "design-v1-phase-blind.npz")
    assert design.score(np.zeros((0, 3))).shape == (0,)
    for z in (np.ones(3), np.ones((2, 4)), np.full((1, 3), np.nan)):
        with pytest.raises(InputError, match="z must be"):
            design.score(z)


def test_a_test_can_have_its_own_seed():
    design = square_law_design(chirp(1), Scenario(1), pfa=0.05, seed=5)
    own, same, other = (evaluate(design, seed=seed).roc.at(0.05) for seed in (None, 5, 0))
    assert own == same != other
    with pytest.raises(InputError, match="seed"):
        evaluate(design, seed=-1)


@pytest.mark.parametrize(
    ("chips", "pfa", "counts"),
    [(1, 0.5, (200_000, 400_000)), (1, 0.002, (500_000, 400_000)), (17, 0.004, (50_000, 80_000))],
)
def test_how_many_samples(chips, pfa, counts):
    roc = evaluate(square_law_design(chirp(chips), Scenario(chips), pfa=pfa)).roc
    assert (roc.n_absent, len(roc.present)) == counts


def test_gain_raises_the_square_laws_pfa_and_not_the_normalised_filters(summary):
    n = summary["samples_absent"] // 4
    one, three, spiky = summary["mismatch"]
    assert [case["case"] for case in (one, three, spiky)] == [
        "gain +1 dB",
        "gain +3 dB",
        "clutter shape 0.5",
    ]
    for case, db in ((one, 1), (three, 3)):
        # The score is exponential, so a gain g in power turns Pfa into Pfa^(1 / g).
        right, planted = (PFA ** (10 ** (-x / 10)) for x in (db, 2 * db))
        error = right * np.sqrt(1 / (right * n) + 1 / (PFA * 4 * n))  # counting, and the threshold
        assert abs(case["pfa"] - right) < 4 * error < abs(case["pfa"] - planted)
        assert case["pfa_normalized"] == pytest.approx(PFA)
    assert spiky["pfa"] > spiky["pfa_normalized"] > PFA


def test_pd_against_snr_is_the_closed_form(summary):
    n, gain = summary["samples_present"] // 8, sinr(chirp(8), Scenario(snr_db=0))
    snr_db, pd = (np.array(values) for values in summary["pd_against_snr"].values())
    right, planted = (PFA ** (1 / (1 + gain * 10 ** (x / 10))) for x in (snr_db, snr_db + 0.3))
    threshold_error = right * np.log(right) / np.log(PFA) / np.sqrt(PFA * summary["samples_absent"])
    error = np.hypot(np.sqrt(right * (1 - right) / n), threshold_error)
    assert np.all(np.abs(pd - right) < 4 * error)
    assert np.any(np.abs(pd - planted) > 4 * error)
    assert pd[0] < 0.1 < 0.99 < pd[-1]  # the whole rise is shown
    needed = decibels((np.log(PFA) / np.log(0.9) - 1) / gain)
    # Near 0.9, Pd rises by 0.021 a decibel.
    assert summary["snr_db_for_pd_90"] == pytest.approx(needed, abs=4 * np.sqrt(0.09 / n) / 0.021)


def test_a_detector_that_never_reaches_pd_90_says_so():
    design = square_law_design(chirp(2), Scenario(2), pfa=0.05)
    blind = replace(design, detector=SquareLaw(np.array([chirp(2)[1], -chirp(2)[0]]).conj()))
    assert evaluate(blind).summary()["snr_db_for_pd_90"] is None


def test_a_threshold_on_tied_scores_is_warned_of(summary):
    with pytest.warns(UserWarning, match="tied scores"):
        design = train_design(Scenario(1, clutter_db=60), recipe="paper", iterations=12, pfa=0.01)
    assert "tied scores" in evaluate(design).summary()["warnings"][0]
    assert summary["warnings"] == []


def test_barker_13_has_its_known_sidelobe():
    barker = [1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]
    figures = evaluate(square_law_design(barker, Scenario(13), pfa=0.1)).summary()
    assert figures["sidelobe_db"] == pytest.approx(20 * np.log10(1 / 13))


@pytest.mark.slow
def test_the_sidelobes_through_the_filter_are_reported_beside_the_pulses():
    """In white noise without clutter the filter is matched. The paper's noise bends it."""
    barker = np.array([1, 1, 1, -1, 1]) / 5**0.5
    white, coloured = (Scenario(5, rho=rho, clutter_db=-200) for rho in (0, 0.7))
    matched = evaluate(square_law_design(barker, white, pfa=0.1)).summary()
    assert matched["filter_sidelobe_db"] == pytest.approx(matched["sidelobe_db"])

    design = square_law_design(barker, coloured, pfa=0.1)
    line = np.pad(barker, 4)
    outputs = design.score([line[delay : delay + 5] for delay in range(9)])
    expected = decibels(np.delete(outputs, 4).max() / outputs[4])
    assert expected > matched["sidelobe_db"] + 3
    assert evaluate(design).summary()["filter_sidelobe_db"] == pytest.approx(expected)
    simulated = evaluate(design, coloured.__call__).summary()
    assert simulated["filter_sidelobe_db"] == pytest.approx(expected, abs=0.2)


@pytest.mark.slow
def test_the_model_based_baseline_keeps_to_the_limits(no_picture):
    design = square_law_design(chirp(2), Scenario(2), Limits(max_sidelobe_db=-20), pfa=0.05)
    baselines = make_report(design)[0]["baselines"]
    assert baselines["model-based optimum"]["meets_limits"]
    assert not baselines["chirp, square law"]["meets_limits"]


@pytest.mark.parametrize("channel", [Scenario(2), Scenario(2).__call__])
@pytest.mark.slow
def test_a_baseline_meets_the_draws_that_it_would_meet_alone(channel, no_picture):
    design = square_law_design([1, -1], channel, pfa=0.05, seed=7)
    together = make_report(replace(design, recipe="optimum"))[0]["baselines"]
    alone = evaluate(square_law_design(chirp(2), channel, pfa=0.05, seed=7)).roc.at(0.05)
    assert together["chirp, square law"]["pd"] == pytest.approx(alone.pd, abs=1e-5)
    assert "model-based optimum" not in together  # that would be the design itself


def test_mismatch_starts_from_the_designs_own_threshold():
    design = square_law_design(chirp(2), Scenario(2), pfa=0.05)
    summary = evaluate(design, Scenario(2, clutter_db=0)).summary()
    assert summary["mismatch"][0]["pfa"] > summary["pfa_at_threshold"] > 0.3


@pytest.mark.parametrize(
    ("shapes", "last"), [((2, 0.5), "clutter shape 0.25"), (0.25, "gain +3 dB")]
)
def test_mismatch_tries_only_clutter_that_is_spikier(shapes, last):
    design = square_law_design(chirp(1), Scenario(1, clutter_shape=shapes), pfa=0.05)
    assert evaluate(design).summary()["mismatch"][-1]["case"] == last


@pytest.mark.slow
def test_the_report_sends_no_more_pulses_than_were_announced(no_picture):
    sent, plan = [], {}

    class Counting(Scenario):
        @property
        def clutter_covariance(self):
            return np.diag(self.clutter_power)

        def draw_clutter(self, rng, n, dtype):
            sent.append(n)
            return super().draw_clutter(rng, n, dtype)

    design = train_design(Counting(2), iterations=1, pfa=0.05, on_plan=plan.update)
    sent.clear()
    make_report(design)
    assert sum(sent) == plan["test"] - 50_000  # a subclass is not tried in spikier clutter


def test_a_saved_design_is_never_tested_on_the_stream_that_set_its_threshold():
    """Designs that are already saved were calibrated on the stream (seed, 1)."""
    design = square_law_design(chirp(1), Scenario(1), pfa=0.05, seed=3)
    y = design.waveform.astype(np.complex64)
    calibration = simulate_roc(design.score, y, design.scenario, generator(3, 1), 200_000, 1)
    assert design.threshold == calibration.threshold(0.05) != evaluate(design).roc.threshold(0.05)


@pytest.mark.parametrize(
    ("waveform", "channel", "limits", "expected"),
    [
        ([1, 1], Scenario(2), Limits(), '"model-based optimum" beats the learned design'),
        ([1, 1], Scenario(2).__call__, Limits(max_sidelobe_db=-9), "chirp does not meet"),
        ([1, 1], Scenario(2).__call__, Limits(), '"shifted chirp, square law" beats the learned'),
        ([1, -1], Scenario(2), Limits(), None),
    ],
)
def test_the_report_warns_if_a_baseline_wins(no_picture, waveform, channel, limits, expected):
    """The noise is strongest at frequency 0, so (1, -1) is the best pulse and (1, 1) the worst."""
    given = square_law_design(waveform, channel, limits, pfa=0.05)
    report, _ = make_report(replace(given, recipe="tuned", method="simultaneous"))
    assert [expected in warning for warning in report["warnings"]] == ([True] if expected else [])


@pytest.mark.slow
def test_a_given_waveform_may_be_longer_than_a_trained_one():
    design = square_law_design(chirp(257), Scenario(257), pfa=0.05)
    z = design.scenario(generator(0), np.tile(design.waveform, (4000, 1)), np.zeros(4000, bool))
    assert design.detect(z).mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.05 / 4000))
    with pytest.raises(InputError, match="from 1 to 4,096"):
        square_law_design(np.ones(4097), design.scenario)
    with pytest.raises(InputError, match="from 1 to 256"):
        optimum_design(design.scenario)
