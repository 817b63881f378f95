"""Requests that cannot be meant are refused, by every function that takes them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from npradar import InputError
from npradar.analysis import Limits, ambiguity, optimal_waveform
from npradar.design import optimum_design, radar_design, save, square_law_design, train_design
from npradar.learn import Radar
from npradar.radar import Band, Scenario, chirp, generator

SEARCHES = [partial(train_design, Scenario()), partial(optimum_design, Scenario())]
OTHERS = [
    partial(square_law_design, chirp(8), Scenario()),
    partial(radar_design, Radar.new(generator(0)), Scenario()),
    partial(optimal_waveform, Scenario(), generator(0)),
]


@pytest.mark.parametrize("make", SEARCHES + OTHERS)
@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (0.01, "must be a Limits"),
        (0, "must be a Limits"),
        ({"max_par_db": 1}, "must be a Limits"),
        (Limits(max_interference_db=25), "did you mean -25"),
        (Limits(max_sidelobe_db=0), "limits nothing"),
        (Limits(max_interference_db=-20, bands=()), "without a band"),
    ],
)
def test_limits_that_are_none(make, limits, message):
    with pytest.raises(InputError, match=message):
        make(limits)


@pytest.mark.parametrize("make", [*SEARCHES, OTHERS[-1]])
def test_bands_that_nothing_uses(make):
    with pytest.raises(InputError, match="make no notch"):
        make(Limits(1, bands=[Band(0.1, 0.2)]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Limits(1, -20, -13), "bands must be a list"),
        (lambda: Limits(1, -20, Band(0.1, 0.2)), "bands must be a list"),
        (lambda: train_design(None, Limits(bands=()), spectrum_weight=1), "without a band"),
        (lambda: optimal_waveform(Scenario(), Limits(1)), "rng must be a Generator"),
        (lambda: ambiguity(chirp(8), np.array([0, -5e3])), "divide hertz by the chip rate"),
        (lambda: Limits(max_interference_db=25).require_meant(300), "above 0.00 dB"),
    ],
)
def test_other_slips(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_bands_for_measuring_leave_the_report_its_optimum(tmp_path, quick_baselines, no_picture):
    limits = Limits(bands=[Band(0.1, 0.2)])
    report = save(square_law_design(chirp(2), Scenario(2), limits, pfa=0.1), tmp_path)
    assert "model-based optimum" in report["baselines"]


def test_a_given_waveform_needs_its_noise():
    with pytest.raises(InputError, match=r"Scenario\(chips=3, rho=0\)"):
        square_law_design([1, 1, -1])


def test_a_design_holds_a_detector_and_no_bare_filter():
    design = square_law_design([1, 1j], Scenario(2), pfa=0.1)
    np.testing.assert_array_equal(design.detector, design.detector.w)
    with pytest.raises(InputError, match=r"such as SquareLaw\(w\)"):
        replace(design, detector=design.detector.w)
