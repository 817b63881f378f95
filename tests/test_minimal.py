"""reproduce/minimal.py against the reference vectors, so that it cannot drift from the package."""

import ast
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from npradar.learn import Radar, Settings
from npradar.nn import MLP, glorot
from npradar.radar import PAPER_BANDS, Band, Scenario, chirp, gaussian, generator

SCRIPT = Path(__file__).parents[1] / "reproduce" / "minimal.py"
VECTORS = dict(np.load(Path(__file__).parent / "fixtures" / "vectors-v1.npz"))
IN = {name.removeprefix("in_"): value for name, value in VECTORS.items()}


def network(theta, sizes):
    return [part.copy() for layer in MLP(sizes, "elu", theta).weights for part in layer]


def flat(network):
    return np.concatenate([part.ravel() for part in network])


@pytest.fixture
def minimal():
    """A fresh copy of the script as a module, which a test may change."""
    spec = importlib.util.spec_from_file_location("minimal", SCRIPT)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def rigged(minimal):
    """The script with the vectors' settings, and with their random draws in place of its own."""
    minimal.Q, minimal.K = IN["a"].shape
    minimal.CHIRP, minimal.BANDS, minimal.RATE = IN["s"], IN["bands"], IN["rate"]
    minimal.PAR_WEIGHT, minimal.SPECTRUM_WEIGHT = IN["par_weight"], IN["spectrum_weight"]
    minimal.V = IN["policy_variance"]
    minimal.draw = lambda _: (IN["labels"] == 1, IN["alpha"], IN["gamma"], IN["noise"])
    minimal.complex_normal = lambda *_: IN["policy_normal"] / np.sqrt(2)
    return minimal


def test_the_channel(rigged):
    assert_allclose(rigged.channel(None, IN["a"])[0], VECTORS["channel_z"])


def test_omega(rigged):
    assert_allclose(rigged.omega(), VECTORS["spectrum_omega"])


def test_a_whole_iteration_of_algorithm_2(rigged):
    transmitter = network(IN["theta_t"], (6, 4, 4, 6))
    receiver = network(IN["theta_r"], (6, 4, 4, 1))
    assert_allclose(rigged.waveform(transmitter)[0], VECTORS["transmitter_y"])
    loss, dtransmitter, dreceiver = rigged.gradients(None, transmitter, receiver)
    assert_allclose(loss, VECTORS["simultaneous_loss"])
    assert_allclose(flat(dreceiver), VECTORS["simultaneous_dtheta_r"])
    assert_allclose(flat(dtransmitter), VECTORS["simultaneous_dtheta_t"])


def test_adam(rigged):
    theta, mean, square = IN["theta"].copy(), np.zeros(5), np.zeros(5)
    for step, gradient in enumerate(IN["gradients"], start=1):
        rigged.adam(theta, gradient, mean, square, step)
        assert_allclose(theta, VECTORS["adam_theta"][step - 1])


def test_the_settings_are_the_packages(minimal):
    scenario, settings = Scenario(), Settings()
    assert Radar.new(generator(0)).receiver.mlp.sizes == (2 * minimal.K, minimal.M, minimal.M, 1)
    assert_allclose(minimal.CHIRP, chirp(8))
    assert_allclose(minimal.TARGET_POWER, scenario.target_power)
    assert_allclose(minimal.CELL_POWER, scenario.clutter_power)
    assert (scenario.rho, *scenario.clutter_shape) == (minimal.RHO, minimal.BETA)
    assert (settings.policy_variance, settings.learning_rate) == (minimal.V, minimal.RATE)
    assert tuple(Band(*band) for band in minimal.BANDS) == PAPER_BANDS
    sizes = (3, 4, 2)
    assert_allclose(
        flat(minimal.new_network(generator(0), *sizes)), glorot(generator(0), sizes, float)
    )


@pytest.mark.parametrize("shape", [2.0, 0.5])
def test_its_draws_are_distributed_as_the_packages(minimal, shape):
    minimal.Q, minimal.BETA, rng = 20_000, shape, generator(0)
    labels, *its = minimal.draw(rng)
    assert stats.binomtest(labels.sum(), 20_000, 0.5).pvalue > 1e-4

    scenario = Scenario(clutter_shape=shape)
    alpha = gaussian(rng, (20_000, 1), complex, scenario.target_power)
    gamma = scenario.draw_clutter(rng, 20_000, complex)
    _, noise = scenario.draw(rng, labels, complex)
    for a, b in zip(its, (alpha, gamma, noise), strict=True):
        a = a.reshape(b.shape)
        # The first column shows the distribution, and a row's sum the correlations.
        for view in (lambda x: x[:, 0].real, lambda x: x[:, 0].imag, lambda x: abs(x.sum(axis=1))):
            assert stats.ks_2samp(view(a), view(b)).pvalue > 1e-4
            assert stats.ks_2samp(1.3 * view(a), view(b)).pvalue < 1e-4


def test_it_is_short_and_needs_only_numpy():
    source = SCRIPT.read_text("utf-8")
    used = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            used.add(getattr(node, "module", node.names[0].name).split(".")[0])
    assert used - sys.stdlib_module_names == {"numpy"}
    assert len(source.splitlines()) < 180


def test_a_short_run_learns(minimal, capsys):
    minimal.Q, minimal.ITERATIONS, minimal.RATE, minimal.PFA = 64, 400, 0.01, 0.05
    minimal.TEST_BATCHES = 100
    minimal.main()
    assert float(re.search(r"Pd (\S+) at Pfa 0.05", capsys.readouterr().out)[1]) > 0.7


@pytest.mark.slow
def test_it_trains_a_good_radar(tmp_path):
    output = subprocess.check_output([sys.executable, SCRIPT], text=True, cwd=tmp_path)
    ending = r"PAR (\S+) dB, interference \S+ dB\nPd (\S+) at Pfa 0.0005\n$"
    par_db, pd = map(float, re.search(ending, output).groups())
    assert 0.845 < pd < 0.8645  # no waveform and detector can pass the upper figure
    assert par_db < 3.5  # without its penalty, the PAR ends near 5 dB
