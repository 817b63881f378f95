from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from npradar.analysis import Limits, shifted_chirp, sinr, square_law_pd
from npradar.design import (
    Design,
    MeasuredScenario,
    PhaseBlindReceiver,
    SquareLaw,
    evaluate,
    train_design,
)
from npradar.design.report import make_report
from npradar.radar import Band, Penalty, Scenario, chirp, gaussian, generator

pytestmark = pytest.mark.usefixtures("no_picture")


def report_for(channel, chips, **changes):
    """Of a design that counts as the optimum, so that no time goes on searching for one."""
    y = chirp(chips)
    design = Design(y, SquareLaw(y), 1.0, 0.05, channel, Limits(), 0, "optimum")
    return make_report(replace(design, **changes))[0]


def best_shift(*args, **changes):
    return report_for(*args, **changes)["baselines"]["shifted chirp, square law"]["shift"]


@pytest.mark.parametrize("model", [Scenario(3), Scenario(16, rho=-0.9)])
@pytest.mark.slow
def test_the_shift_is_the_best_one(model):
    def pd(shift):
        return square_law_pd(sinr(shifted_chirp(model.chips, shift), model), 5e-4)

    best = max(map(pd, np.arange(200) / 200))
    assert pd(best_shift(model, model.chips)) > best - 2e-4
    # A fitted SINR has a standard error of 2%, which is at most 0.0027 of Pd here.
    assert pd(best_shift(model.__call__, model.chips)) > best - 3 * 0.0027 > pd(0)


@pytest.mark.slow
def test_the_shift_keeps_to_the_limits_if_it_can():
    limits = Limits(None, -10, [Band(0.45, 0.55)])
    free, limited = (best_shift(Scenario(), 8, limits=x) for x in (Limits(), limits))
    assert [limits.met_by(shifted_chirp(8, shift)) for shift in (free, limited)] == [False, True]
    assert best_shift(Scenario(), 8, limits=Limits(None, -60)) == free


@pytest.mark.slow
def test_the_shift_is_not_chosen_on_the_test_rows():
    white = gaussian(generator(1), (40, 201), complex)

    def shift(train, test):
        taps = np.repeat([train, test], 20)[:, None]
        clutter = white[:, 1:] + taps * white[:, :-1]
        return best_shift(MeasuredScenario(4, rho=0, clutter_db=0, clutter=clutter), 4)

    assert shift(1j, 1j) == shift(1j, -1j) != shift(-1j, -1j)


SPIKY = Scenario(2, clutter_shape=0.5)
LEARNED = {"detector": PhaseBlindReceiver.new(generator(0), 2, 3, float), "method": "simultaneous"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [{"detector": SquareLaw(chirp(2))}, {"scenario": Scenario(2)}, {"method": "receiver-only"}],
)
def test_only_a_learned_detector_that_could_beat_the_square_law_needs_a_fairer_rival(change):
    assert report_for(SPIKY, 2, **LEARNED | change)["fair_comparison"] is None


@pytest.mark.slow
def test_the_call_for_a_fair_comparison_works():
    bands = (Band(0.1, 0.2),)  # which only the penalty uses
    settings = {"limits": Limits(3, bands=bands), "penalty": Penalty(0, 1, bands)}
    report = report_for(SPIKY, 2, **LEARNED, **settings)
    shift = report["baselines"]["shifted chirp, square law"]["shift"]
    assert f"--chirp-shift {shift}" in report["fair_comparison"]["note"]

    def quick(*args, **options):
        rival = train_design(*args, **options, iterations=1, transmissions=500)
        np.testing.assert_allclose(rival.waveform, shifted_chirp(2, shift), atol=1e-6)
        return rival

    design = SimpleNamespace(scenario=SPIKY, **settings)
    names = {"design": design, "train_design": quick, "evaluate": evaluate, "Limits": Limits}
    assert eval(report["fair_comparison"]["command"], names)["pfa"] == 0.05
