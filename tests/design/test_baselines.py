from dataclasses import replace

import numpy as np
import pytest

from npradar.analysis import Limits, shifted_chirp, sinr, square_law_pd
from npradar.design import (
    Design,
    MeasuredScenario,
    PhaseBlindReceiver,
    evaluate,
    train_design,
)
from npradar.design.report.baselines import best_shift, fair_comparison
from npradar.radar import Band, Penalty, Scenario, chirp, gaussian, generator


def design_for(channel, chips, **changes):
    y = chirp(chips)
    return replace(Design(y, y, 0.0, 0.05, channel, Limits(), 0, "given"), **changes)


@pytest.mark.parametrize("model", [Scenario(8), Scenario(16), Scenario(8, rho=-0.9)])
def test_the_shift_is_the_best_one(model):
    def pd(shift):
        return square_law_pd(sinr(shifted_chirp(model.chips, shift), model), 5e-4)

    best = max(map(pd, np.arange(200) / 200))
    assert pd(best_shift(design_for(model, model.chips))) > best - 2e-4
    # A fitted SINR has a standard error of 2%, which is at most 0.0027 of Pd here.
    assert pd(best_shift(design_for(model.__call__, model.chips))) > best - 3 * 0.0027 > pd(0)


def test_the_shift_keeps_to_the_limits_if_it_can():
    limits = Limits(None, -10, [Band(0.45, 0.55)])
    free, limited = (best_shift(design_for(Scenario(), 8, limits=x)) for x in (Limits(), limits))
    assert [limits.met_by(shifted_chirp(8, shift)) for shift in (free, limited)] == [False, True]
    assert best_shift(design_for(Scenario(), 8, limits=Limits(None, -60))) == free


def test_the_shift_is_not_chosen_on_the_test_rows():
    white = gaussian(generator(1), (40, 201), complex)

    def shift(train, test):
        taps = np.repeat([train, test], 20)[:, None]
        clutter = white[:, 1:] + taps * white[:, :-1]
        return best_shift(design_for(MeasuredScenario(4, rho=0, clutter_db=0, clutter=clutter), 4))

    assert shift(1j, 1j) == shift(1j, -1j) != shift(-1j, -1j)


def test_only_a_learned_detector_that_could_beat_the_square_law_needs_a_fairer_rival():
    spiky, network = (
        Scenario(2, clutter_shape=0.5),
        PhaseBlindReceiver.new(generator(0), 2, 3, float),
    )
    design = design_for(spiky, 2, detector=network, recipe="tuned", method="simultaneous")
    assert "no fair rival" in fair_comparison(design, 0.25)["note"]
    for change in ({"detector": chirp(2)}, {"scenario": Scenario(2)}, {"method": "receiver-only"}):
        assert fair_comparison(replace(design, **change), 0.25) is None

    def quick(*args, **options):
        rival = train_design(*args, **options, iterations=1)
        np.testing.assert_allclose(rival.waveform, shifted_chirp(2, 0.25), atol=1e-6)
        return rival

    names = {"design": design, "train_design": quick, "evaluate": evaluate}
    assert eval(fair_comparison(design, 0.25)["command"], names)["pfa"] == design.pfa

    bands = (Band(0.1, 0.2),)  # which only the penalty uses
    notched = replace(design, limits=Limits(3, bands=bands), penalty=Penalty(0, 1, bands))
    names |= {"design": notched, "Limits": Limits}
    assert eval(fair_comparison(notched, 0.25)["command"], names)["pfa"] == design.pfa
