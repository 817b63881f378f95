import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import npradar
from npradar import InputError, check_estimator
from npradar.analysis import InfeasibleError, Limits, decibels, sinr, square_law_pd
from npradar.console import guarded
from npradar.design import (
    MeasuredScenario,
    PhaseBlindReceiver,
    evaluate,
    optimum_design,
    save,
    square_law_design,
    train_design,
)
from npradar.design.baselines import baselines
from npradar.design.recipes import Task, tuned
from npradar.design.storage import describe, model_bytes
from npradar.learn import METHODS, Radar, Settings, simultaneous, train
from npradar.radar import Band, Penalty, Scenario, chirp, gaussian, generator, interference, par

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = Scenario(chips=4)


def test_the_phase_blind_receiver_is_blind_to_phase():
    rng = generator(0)
    receiver, z = PhaseBlindReceiver.new(rng, 3, 5, float), gaussian(rng, (4, 3), complex)
    np.testing.assert_allclose(receiver.forward(z)[0], receiver.forward(np.exp(0.7j) * z)[0])


def test_the_paper_recipe_is_the_published_method():
    rng, penalty = generator(3), Penalty(par_weight=0.1)
    radar, losses, _ = train(Radar.new(rng), Scenario(), rng, Settings(25, penalty=penalty))
    design = train_design(recipe="paper", iterations=25, par_weight=0.1, seed=3, pfa=0.01)
    np.testing.assert_array_equal(design.losses, losses)
    np.testing.assert_array_equal(design.detector.theta, radar.receiver.theta)
    np.testing.assert_allclose(design.waveform, radar.waveform, atol=1e-6)


@pytest.mark.slow
def test_the_tuned_recipe_nears_the_optimum_from_samples_alone():
    limits, sent, shares = Limits(0.5, -12), [], []

    def black_box(rng, a, labels):
        sent[:] = [a]
        return SMALL(rng, a, labels)

    task = Task(black_box, 4, limits, Penalty(), simultaneous, generator(0), shares.append)
    y, _, _ = tuned(task, 400)
    assert limits.met_by(y)
    assert sinr(y, SMALL) > 0.95 * sinr(optimum_design(SMALL, limits, pfa=0.01).waveform, SMALL)
    np.testing.assert_allclose(sent[0] - y, 0, atol=1e-6)  # the detector's last batch
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize("method", METHODS)
def test_limits_hold_however_short_the_training(recipe, method):
    limits = Limits(0, -12, [Band(0.1, 0.2, 2), (0.6, 0.65)])
    y = train_design(SMALL, limits, recipe=recipe, method=method, iterations=3, pfa=0.05).waveform
    assert (np.linalg.norm(y), par(y)) == pytest.approx((1, 1), abs=1e-12)
    assert decibels(interference(y, limits.bands)) <= -12


def test_falling_back_to_the_start_is_not_silent(monkeypatch, capsys):
    def training_ends_far_outside(radar, *_):
        monkeypatch.setattr("npradar.design.recipes.nearest_within", lambda y, _: np.eye(4)[0])
        return radar, np.ones(1), 0

    def command():
        design = train_design(SMALL, Limits(1), recipe="paper", iterations=1, pfa=0.05)
        np.testing.assert_allclose(design.waveform, chirp(4))
        return 0

    monkeypatch.setattr("npradar.design.recipes.train", training_ends_far_outside)
    assert guarded(command) == 0
    assert capsys.readouterr().err.startswith("warning: no waveform near the trained one")


def test_a_scenario_that_would_not_load_again_is_not_saved(tmp_path):
    class Quiet(Scenario):
        def draw_clutter(self, rng, n, dtype):
            return np.zeros((n, self.n_cells), dtype)

    design = square_law_design(chirp(2), Quiet(2), pfa=0.05)
    with pytest.raises(InputError, match="scenario of type Quiet"):
        save(design, tmp_path / "design")
    assert list(tmp_path.iterdir()) == []


def test_impossible_limits_are_refused_before_training():
    with pytest.raises(InfeasibleError, match="closest"):
        train_design(Scenario(2), Limits(None, -50), on_progress=pytest.fail)


def test_the_threshold_holds_on_fresh_samples():
    design, n = square_law_design(3 * chirp(8), pfa=0.01), 20_000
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


@pytest.mark.parametrize("kind", ["paper", "phase-blind", "square-law"])
def test_version_1_designs_open_whole(tmp_path, kind):
    path = FIXTURES / f"design-v1-{kind}.npz"
    expected = json.loads((FIXTURES / "design-v1.json").read_text())[kind]
    (tmp_path / "model.npz").write_bytes(model_bytes(npradar.load(path)))
    for design in (npradar.load(path), npradar.load(tmp_path)):
        z = np.arange(6).reshape(2, 3) * (1 - 0.5j)
        np.testing.assert_allclose(design.score(z), expected["scores"], rtol=1e-5)
        assert design.threshold == expected["threshold"]
        assert json.loads(json.dumps(describe(design))) == expected["settings"]
        assert isinstance(design.scenario, MeasuredScenario) == (kind == "square-law")
    np.testing.assert_equal(dict(np.load(tmp_path / "model.npz")), dict(np.load(path)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"record": np.array([{}])}, "pickled"),
        ({"record": "{}"}, "damaged"),
        ({"theta": np.ones(3)}, "damaged"),
        ({"waveform": np.full(3, np.nan)}, "finite"),
    ],
)
def test_damaged_designs(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **dict(np.load(FIXTURES / "design-v1-paper.npz")) | change)
    with pytest.raises(InputError, match=message):
        npradar.load(tmp_path)


def test_measured_rows_are_disjoint_and_scaled():
    rows = np.arange(1, 9)[:, None] * np.exp(0.1j * np.arange(20))  # a row's modulus is its number
    scenario, gain = MeasuredScenario(3, clutter_db=10, clutter=rows), np.sqrt(10 / 25.5)
    for part, numbers in {"train": {1, 2, 3, 4}, "calibration": {5, 6}, "test": {7, 8}}.items():
        cells = replace(scenario, part=part).draw_clutter(generator(0), 200, np.complex64)
        assert set(np.round(np.abs(cells) / gain, 3).ravel()) == numbers
        np.testing.assert_allclose(np.angle(cells[:, 1:] / cells[:, :-1]), 0.1, atol=1e-5)
    assert "about 8 non-overlapping windows" in scenario.shortage(0.01)
    assert MeasuredScenario(1, clutter=np.ones((40, 100), complex)).shortage(0.01) is None


def correlated_scenario():
    white = gaussian(generator(1), (40, 201), complex)
    return MeasuredScenario(3, clutter_db=10, clutter=white[:, 1:] + 1j * white[:, :-1])


def test_the_sample_covariance_is_that_of_the_draws():
    scenario = correlated_scenario()

    def covariance(rng):
        cells = scenario.draw_clutter(rng, 200, complex)
        return cells.T @ cells.conj() / 200

    assert check_estimator(covariance, scenario.clutter_covariance, draws=200).ok
    assert (
        "conjugate" in check_estimator(covariance, scenario.clutter_covariance.T, draws=200).causes
    )


def test_knowing_the_covariance_is_the_stronger_baseline():
    design = square_law_design(chirp(3), correlated_scenario(), pfa=0.05)
    points = {name: roc.at(0.05) for name, roc in baselines(design).items()}
    fair, naive = points["model-based, sample covariance"], points["model-based, independent cells"]
    assert fair.pd_interval[0] > naive.pd_interval[1]
