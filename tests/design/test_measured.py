from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from npradar import InputError, check_estimator
from npradar.analysis import (
    decibels,
    sinr,
)
from npradar.design import (
    MeasuredScenario,
    evaluate,
    square_law_design,
    train_design,
)
from npradar.design.report import make_report
from npradar.radar import (
    chirp,
    gaussian,
    generator,
)


def test_measured_rows_are_disjoint_and_scaled():
    rows = np.arange(1, 9)[:, None] * np.exp(0.1j * np.arange(20))  # a row's modulus is its number
    scenario, gain = MeasuredScenario(3, clutter_db=10, clutter=rows), np.sqrt(10 / 25.5)
    for part, numbers in {"train": {1, 2, 3, 4}, "calibration": {5, 6}, "test": {7, 8}}.items():
        cells = replace(scenario, part=part).draw_clutter(generator(0), 200, np.complex64)
        assert set(np.round(np.abs(cells) / gain, 3).ravel()) == numbers
        np.testing.assert_allclose(np.angle(cells[:, 1:] / cells[:, :-1]), 0.1, atol=1e-5)
    assert "about 8 non-overlapping windows" in scenario.warnings(0.01)[0]
    assert MeasuredScenario(1, clutter=np.ones((40, 100), complex)).warnings(0.01) == []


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


def test_the_sample_covariance_counts_every_window_once_at_any_scale():
    rows = gaussian(generator(0), (4, 4100), complex)
    training = np.mean(np.abs(rows[:2]) ** 2) / np.mean(np.abs(rows) ** 2)
    covariance = MeasuredScenario(1, clutter_db=0, clutter=1e200 * rows).clutter_covariance
    assert covariance.item() == pytest.approx(training, rel=1e-12)


@pytest.mark.parametrize(("chips", "cells"), [(2, 3), (3, 6), (4, 40)])
def test_the_sample_covariance_against_its_definition(chips, cells):
    scenario = MeasuredScenario(
        chips, clutter_db=0, clutter=gaussian(generator(0), (6, cells), complex)
    )
    windows = scenario.windows.reshape(-1, scenario.n_cells)
    expected = windows.T @ windows.conj() / len(windows)
    np.testing.assert_allclose(scenario.clutter_covariance, expected, atol=1e-13)


@pytest.mark.slow
def test_knowing_the_covariance_is_the_stronger_baseline(quick_baselines, no_picture):
    design = square_law_design(chirp(3), correlated_scenario(), pfa=0.05)
    baselines = make_report(design)[0]["baselines"]
    fair = baselines["model-based, sample covariance"]
    naive = baselines["model-based, independent cells"]
    assert fair["pd_interval"][0] > naive["pd_interval"][1]


def test_training_calibration_and_test_each_use_their_own_rows(monkeypatch):
    parts, draw = [], MeasuredScenario.draw_clutter

    def spy(self, *args):
        parts.append(self.part)
        return draw(self, *args)

    monkeypatch.setattr(MeasuredScenario, "draw_clutter", spy)
    scenario = replace(correlated_scenario(), part="test")
    for recipe in ("paper", "tuned"):
        design = train_design(scenario, recipe=recipe, iterations=1, pfa=0.05)
        assert [part for part, _ in groupby(parts)] == ["train", "calibration"]
        parts.clear()
    summary = evaluate(design).summary()
    assert set(parts) == {"test"}
    assert summary["sinr_db"] == decibels(sinr(design.waveform, correlated_scenario()))


@pytest.mark.parametrize(
    ("clutter", "message"),
    [
        (np.ones((4, 3)), "finite complex"),
        (np.array([[1j, 1, np.nan]] * 4), "finite complex"),
        (np.ones((3, 3), complex), "at least 4 pulses"),
        (np.ones((4, 2), complex), "2K-1 = 3"),
        (np.eye(4, 3, dtype=complex), "test rows are all zero"),
    ],
)
def test_clutter_that_cannot_serve_is_refused(clutter, message):
    with pytest.raises(InputError, match=message):
        MeasuredScenario(2, clutter=clutter)
