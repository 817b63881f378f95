"""Every kind of detector: its gradients, and what it says that it is."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import npradar
from npradar.design import PhaseBlindReceiver, SquareLaw, train_design
from npradar.design.detectors import (
    CoherentDetector,
    Mixture,
    MixtureDetector,
    MonotoneDetector,
    square_law_filter,
)
from npradar.design.storage.model_file import model_bytes
from npradar.nn import MLP
from npradar.radar import Scenario, gaussian, generator

FIXTURES = Path(__file__).parents[1] / "fixtures"


def square_law(rng, K):
    return SquareLaw(gaussian(rng, (1, K), complex)[0])


def network(rng, K):
    return PhaseBlindReceiver.new(rng, K, 3, float)


def mixtures(rng, K):
    def one(M):
        A = gaussian(rng, (M * K, 2 * K), complex).reshape(M, K, -1)
        return Mixture(rng.dirichlet(np.ones(M)), A @ A.conj().mT)

    return MixtureDetector(gaussian(rng, (K, K), complex), one(2), one(3))


def guarded(rng, K):
    filters, centre = gaussian(rng, (2, K), complex), gaussian(rng, (1, K), complex, 0.1)[0]
    return MonotoneDetector(mixtures(rng, K), filters, centre, 1.5, 0.2)


@pytest.mark.parametrize("K", [1, 3])
@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("make", [square_law, network, mixtures, guarded])
def test_both_gradients(assert_gradient, make, coherent, K):
    rng = generator(K)
    detector = CoherentDetector(make(rng, K + 1), 0.7) if coherent else make(rng, K)
    z, dlogits = gaussian(rng, (5, K), complex), rng.normal(size=5)
    np.testing.assert_allclose(
        detector.with_theta(detector.theta).forward(z)[0], detector.forward(z)[0]
    )

    def backward(theta):
        other = detector.with_theta(theta)
        return other.backward(other.forward(z)[1], dlogits)

    moved = detector.theta + 0.05 * rng.normal(size=detector.theta.size)
    np.testing.assert_allclose(detector.with_theta(moved).theta, moved)
    assert_gradient(lambda x: dlogits @ detector.with_theta(x).forward(z)[0], backward, moved)
    assert_gradient(
        lambda z: dlogits @ detector.forward(z)[0],
        lambda z: detector.backward_to_input(detector.forward(z)[1], dlogits),
        z,
    )


def test_the_mixtures_gradients_add_up_over_many_echoes():
    rng = generator(0)
    detector, z, dlogits = mixtures(rng, 2), gaussian(rng, (1500, 2), complex), rng.random(1500)
    x = detector.forward(z)[1]
    halves = list(zip(np.split(x, 2), np.split(dlogits, 2), strict=True))
    dtheta = sum(detector.backward(*half) for half in halves)
    dz = np.vstack([detector.backward_to_input(*half) for half in halves])
    np.testing.assert_allclose(detector.backward(x, dlogits), dtheta)
    np.testing.assert_allclose(detector.backward_to_input(x, dlogits), dz)


@pytest.mark.parametrize(
    "make", [square_law, network, mixtures, lambda *args: CoherentDetector(network(*args), 1)]
)
def test_a_subclass_survives_a_step(make):
    detector = make(generator(0), 2)
    mine = type("Mine", (type(detector),), {})(**vars(detector))
    assert type(mine.with_theta(mine.theta)) is type(mine)
    assert square_law_filter(mine) is None


def test_the_square_law_that_an_earlier_release_trained_is_known_for_one():
    design = npradar.load(FIXTURES / "design-v2.npz")
    w, z = square_law_filter(design.detector), gaussian(generator(0), (5, 3), complex)
    np.testing.assert_allclose(design.score(z), np.log1p(np.abs(z @ w.conj()) ** 2), rtol=1e-6)
    falling = replace(design.detector, mlp=MLP((1, 1), "elu", np.array([-1.0, 0])))
    assert square_law_filter(falling) is None


@pytest.mark.parametrize("gain", [1e-12, 1e5])
def test_a_trained_square_law_scans_without_its_simulator_at_any_gain(tmp_path, gain):
    scenario = Scenario(3)
    design = train_design(lambda *args: gain * scenario(*args), chips=3, iterations=10, pfa=0.05)
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    loaded = npradar.load(tmp_path)
    assert type(loaded.detector) is type(design.detector) is SquareLaw
    loaded = replace(loaded, scenario=design.scenario)
    assert loaded.scan(gaussian(generator(1), (1, 2000), complex)).is_square_law


def test_the_phase_blind_receiver_is_blind_to_phase():
    rng = generator(0)
    receiver, z = PhaseBlindReceiver.new(rng, 3, 5, float), gaussian(rng, (4, 3), complex)
    np.testing.assert_allclose(receiver.forward(z)[0], receiver.forward(np.exp(0.7j) * z)[0])
