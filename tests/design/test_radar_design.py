"""A design from a radar that the user trained, and what model.npz can and cannot hold of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import npradar
from npradar import InputError
from npradar.analysis import Limits
from npradar.design import (
    MeasuredScenario,
    PhaseBlindReceiver,
    SquareLaw,
    evaluate,
    radar_design,
    save,
)
from npradar.design.detectors import CoherentDetector, Mixture, MixtureDetector, MonotoneDetector
from npradar.design.storage.model_file import model_bytes
from npradar.learn import Radar, Receiver, Settings, train, transmit
from npradar.nn import MLP, Activation, glorot
from npradar.radar import Penalty, Scenario, gaussian, generator

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
SCENARIO = Scenario(3)
Z = np.arange(6).reshape(2, 3) * (1 - 0.5j)


def mlp(activation, sizes=(6, 5, 1)):
    theta = glorot(generator(0), sizes, np.float32)
    return MLP(sizes, activation, theta + generator(1).normal(0, 0.1, len(theta)).astype("f4"))


def phase_blind(activation="elu", K=3):
    return PhaseBlindReceiver(gaussian(generator(0), (6, K), np.complex64), mlp(activation))


def mixture(M, seed, K=3):
    A = gaussian(generator(seed), (M * K, 2 * K), complex).reshape(M, K, -1)
    return Mixture(generator(seed).dirichlet(np.ones(M)), A @ A.conj().mT)


def mixtures(K=3):
    return MixtureDetector(
        gaussian(generator(0), (K, K), complex), mixture(2, 1, K), mixture(2, 2, K)
    )


def mine(part):
    """The same part, as an instance of a subclass."""
    return type("Mine", (type(part),), {})(**vars(part))


@pytest.fixture(scope="module")
def run():
    radar = replace(Radar.new(generator(0), 3), receiver=Receiver(mlp("relu")))
    return train(radar, SCENARIO, generator(0), Settings(60, 256, 0.03))


@pytest.fixture(scope="module")
def design(run):
    return radar_design(run.radar, SCENARIO, pfa=0.05)


@pytest.mark.parametrize(
    "channel",
    [
        SCENARIO,
        MeasuredScenario(3, clutter=gaussian(generator(0), (40, 500), complex)),
        pytest.param(lambda *args: SCENARIO(*args), marks=pytest.mark.slow),
    ],
)
def test_it_is_saved_evaluated_and_scans(run, channel, tmp_path, no_picture, quick_baselines):
    report = save(radar_design(run.radar, channel, pfa=0.05, losses=run.losses), tmp_path)
    loaded = replace(npradar.load(tmp_path), scenario=channel)
    np.testing.assert_array_equal(loaded.score(Z), run.radar.score(Z))
    np.testing.assert_array_equal(loaded.losses, run.losses)
    np.testing.assert_allclose(loaded.waveform, run.radar.waveform, atol=1e-6)
    assert evaluate(loaded).roc.at(0.05).pd == report["pd"] > 0.5

    z = transmit(channel, generator(9), loaded.waveform, np.zeros(5000, bool))
    right, planted = (binomtest(loaded.detect(g * z).sum(), 5000, 0.05).pvalue for g in (1, 1.3))
    assert right > 1e-4 > planted
    assert loaded.scan(z[:, 0]).tested == 4998


def test_a_radar_in_place_of_a_design_is_sent_to_radar_design(run, tmp_path):
    for call in (evaluate, lambda radar: save(radar, tmp_path)):
        with pytest.raises(InputError, match=r"got Radar.*radar_design"):
            call(run.radar)


def test_a_lost_comparison_is_printed_without_advice_for_another_trainer(
    design, tmp_path, no_picture, capsys, quick_baselines
):
    (warning,) = save(design, tmp_path)["warnings"]
    assert "penalty that you trained with" in warning
    assert warning in capsys.readouterr().err


def test_what_is_not_a_radar_for_this_scenario_is_refused(run):
    class Rescored(Radar):
        def score(self, z):
            return -super().score(z)

    class Loud(Radar):
        waveform = np.ones(3)

    for radar, scenario, message in [
        (run, SCENARIO, "must be a Radar"),
        (run.radar, Scenario(4), "3 chips, but the scenario has 4"),
        (Rescored(**vars(run.radar)), SCENARIO, "overrides score"),
        (Loud(**vars(run.radar)), SCENARIO, "energy 1; got 3"),
    ]:
        with pytest.raises(InputError, match=message):
            radar_design(radar, scenario)


@pytest.mark.parametrize(
    "detector",
    [
        Receiver(mlp("sigmoid", (6, 1))),
        Receiver(mlp("sigmoid", (6, 2, 7, 3, 1))),
        *(Receiver(mlp(name)) for name in ("elu", "relu", "tanh")),
        phase_blind(),
        phase_blind("sigmoid"),
        SquareLaw(np.array([1, 2j, 3 - 1j])),
        mixtures(),
        CoherentDetector(mixtures(4), 0.5),
        CoherentDetector(SquareLaw(np.array([1, 2j, 3, 1j])), 0.0),
        CoherentDetector(phase_blind("tanh", 4), 2.0),
        MonotoneDetector(mixtures(), np.array([[0.5, 0.2j, 0]]), np.zeros(3), 1.5, 1.0),
        MonotoneDetector(CoherentDetector(phase_blind(K=4), 2), np.eye(2, 3), Z[0], 2, 0.5),
    ],
)
def test_a_detector_loads_as_itself_and_follows_the_docs(design, tmp_path, detector):
    design = replace(design, detector=detector)
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    loaded, z = npradar.load(tmp_path), gaussian(generator(0), (20, 3), complex, 4)
    assert type(loaded.detector) is type(detector)
    np.testing.assert_array_equal(loaded.score(z), design.score(z))
    np.testing.assert_allclose(documented_scores(tmp_path / "model.npz", z), design.score(z), 1e-9)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("design-*.npz")), ids=lambda path: path.stem)
def test_every_releases_files_follow_the_docs(path):
    np.testing.assert_allclose(documented_scores(path, Z), npradar.load(path).score(Z), 1e-9)


def documented_scores(path, z):
    """By the code in docs/reports.md, which sees NumPy and SciPy but nothing of npradar."""
    page, names = (ROOT / "docs" / "reports.md").read_text("utf-8"), {}
    source = page.split("```python\n")[1].split("```")[0]
    assert "npradar" not in source
    exec(source, names)
    return [names["score"](np.load(path), echo) for echo in z]


class Energy:
    def forward(self, z):
        return np.sum(np.abs(z) ** 2, axis=1), None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"detector": Energy()}, "Energy"),
        ({"detector": mine(Receiver(mlp("elu")))}, "Mine.* plain Receiver"),
        ({"detector": Receiver(mine(mlp("elu")))}, "Mine.* plain MLP"),
        ({"detector": Receiver(mlp(Activation(np.sin, np.multiply)))}, "activation of your own"),
        ({"detector": mine(phase_blind())}, "Mine"),
        ({"detector": replace(phase_blind(), mlp=mine(mlp("elu")))}, "Mine.* plain MLP"),
        ({"detector": mine(SquareLaw(np.ones(3)))}, "Mine"),
        ({"detector": mine(mixtures())}, "Mine"),
        ({"detector": replace(mixtures(), absent=mine(mixture(2, 0)))}, "plain Mixture$"),
        ({"detector": replace(mixtures(), absent=mixture(3, 0))}, "numbers of components"),
        ({"detector": mine(CoherentDetector(mixtures(4), 1))}, "Mine"),
        ({"detector": CoherentDetector(Energy(), 1)}, "Energy"),
        ({"detector": CoherentDetector(CoherentDetector(mixtures(5), 1), 2)}, "CoherentDetector"),
        ({"detector": SquareLaw(np.array([1, np.nan, 0]))}, "not finite"),
        ({"penalty": mine(Penalty())}, "plain Penalty"),
        ({"penalty": [Penalty(), Penalty()]}, "list.* plain Penalty"),
        ({"limits": type("Mine", (Limits,), {})()}, "plain Limits"),
    ],
)
def test_what_the_file_cannot_hold_is_refused_at_once(design, tmp_path, change, reason):
    with pytest.raises(InputError, match=f"cannot save.*{reason}"):
        save(replace(design, **change), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_receiver_that_cannot_be_saved_can_still_be_evaluated(run):
    design = radar_design(replace(run.radar, receiver=Energy()), SCENARIO, pfa=0.05)
    assert evaluate(design).roc.at(0.05).pd > 0.5
