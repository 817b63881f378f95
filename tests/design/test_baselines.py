import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

import npradar
from npradar.analysis import Limits, shifted_chirp, sinr, square_law_pd
from npradar.design import (
    Design,
    MeasuredScenario,
    PhaseBlindReceiver,
    evaluate,
    train_design,
)
from npradar.design.report.baselines import best_shift, fair_comparison
from npradar.radar import Band, Scenario, chirp, gaussian, generator

HOPPING = """
import numpy as np
from npradar.radar import Scenario, gaussian

def channel(rng, a, labels):
    tones = np.exp(2j * np.pi * np.outer(rng.random(len(a)), np.arange(2)))
    return Scenario(2)(rng, a, labels) + gaussian(rng, (len(a), 1), a.dtype, 100) * tones
"""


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


@pytest.mark.slow
def test_the_command_for_a_fair_comparison_works(npradar_cli, tmp_path, monkeypatch, no_picture):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my radar").mkdir()
    (tmp_path / "my radar" / "hop.py").write_text(HOPPING)
    flags = (
        "--chips 2 --pfa 0.05 --recipe paper --iterations 9 --par-weight 1 --max-par-db 1 --out=a/"
    )
    _, out, _ = npradar_cli("train", "--channel", "my radar/hop.py:channel", *flags.split())
    report = json.loads((tmp_path / "a" / "report.json").read_text())
    command = report["fair_comparison"]["command"]
    assert f"\n  {command}\n" in out

    code, out, _ = npradar_cli(*shlex.split(command)[1:])
    assert (code, "fair rival" in out) == (0, False)
    rival, shift = (
        npradar.load("a-chirp"),
        report["baselines"]["shifted chirp, square law"]["shift"],
    )
    np.testing.assert_allclose(rival.waveform, shifted_chirp(2, shift), atol=1e-6)
    assert (rival.pfa, rival.limits.max_par_db) == (0.05, 1)
