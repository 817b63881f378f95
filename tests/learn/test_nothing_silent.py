"""A reader's own part, however it treats its arrays, trains as a careful one does or is refused."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pytest

from npradar import InputError
from npradar.learn import (
    METHODS,
    GaussianPolicy,
    Radar,
    Receiver,
    Settings,
    Transmitter,
    policy,
    policy_gradient,
    simultaneous,
    train,
    transmit,
)
from npradar.nn import (
    Activation,
    Moments,
    adam,
    cross_entropy_loss,
    normalize,
    normalize_backward,
    sigmoid,
    sigmoid_backward,
)
from npradar.radar import (
    Penalty,
    Scenario,
    chirp,
    echo,
    gaussian,
    generator,
    interference,
    interference_gradient,
    par,
    par_gradient,
)

PENALTY, POLICY = Penalty(0.1, 0.2), GaussianPolicy(0.1)


def new_radar(seed=0, chips=8, width=24):
    return Radar.new(generator(seed), chips, width, float)


def trained(radar=None, channel=None, method=simultaneous, **settings):
    settings = Settings(3, 32, **settings)
    return train(radar or new_radar(), channel or Scenario(), generator(1), settings, method).radar


def assert_same(radar, other):
    np.testing.assert_allclose(radar.transmitter.theta, other.transmitter.theta, atol=1e-9)
    np.testing.assert_allclose(radar.receiver.theta, other.receiver.theta, atol=1e-9)


def spoiling(function):
    """The same function, which afterwards overwrites every array that it was given."""

    def spoil(*arguments):
        result = deepcopy(function(*arguments))
        for argument in arguments:
            for x in (argument.m, argument.v) if isinstance(argument, Moments) else (argument,):
                if isinstance(x, np.ndarray):
                    x[...] = 1
        return result

    return spoil


class SpoilingReceiver(Receiver):
    forward = spoiling(Receiver.forward)


class SpoilingScenario(Scenario):
    draw = spoiling(Scenario.draw)


@pytest.mark.parametrize("method", METHODS.values())
def test_parts_that_overwrite_their_arguments_change_nothing(method):
    start = trained()
    kept = deepcopy(start)
    careful = trained(start, method=method, penalty=[PENALTY, PENALTY], policy=POLICY)
    careless = trained(
        replace(start, receiver=SpoilingReceiver(start.receiver.mlp)),
        SpoilingScenario(),
        method,
        penalty=[SimpleNamespace(gradient=spoiling(PENALTY.gradient))] * 2,
        policy=SimpleNamespace(sample=spoiling(POLICY.sample), score=spoiling(POLICY.score)),
        loss=spoiling(cross_entropy_loss),
        optimizer=spoiling(adam),
    )
    assert_same(careless, careful)
    assert_same(start, kept)
    np.testing.assert_array_equal(start.receiver_moments.m, kept.receiver_moments.m)


@pytest.mark.parametrize("name", ["simultaneous", "alternating", "receiver-only"])
def test_a_channel_may_overwrite_the_pulses_and_the_labels(name):
    method = METHODS[name]
    assert_same(trained(channel=spoiling(Scenario()), method=method), trained(method=method))


def test_an_activation_cannot_overwrite_the_tape():
    mlp = new_radar().receiver.mlp
    careless = replace(mlp, activation=Activation(spoiling(sigmoid), spoiling(sigmoid_backward)))
    x, dy = generator(0).normal(size=(5, 16)), np.ones((5, 1))
    _, tape = careless.forward(x)
    careless.backward(tape, dy)
    np.testing.assert_allclose(careless.backward(tape, dy), mlp.backward(mlp.forward(x)[1], dy))


def test_scoring_leaves_the_echoes_alone():
    radar, z = new_radar(), gaussian(generator(0), (5, 8), complex)
    replace(radar, receiver=SpoilingReceiver(radar.receiver.mlp)).score(z)
    np.testing.assert_array_equal(z, gaussian(generator(0), (5, 8), complex))


def test_stored_clutter_gains_no_targets():
    stored = Scenario().draw_clutter(generator(0), 32, complex)

    class Recorded(Scenario):
        def draw_clutter(self, rng, n, dtype):
            return stored[:n]

    trained(channel=Recorded())
    np.testing.assert_array_equal(stored, Scenario().draw_clutter(generator(0), 32, complex))


def test_echoes_outlive_the_channels_buffer():
    buffer = np.empty((4, 8), complex, order="F")

    def targets_only(rng, a, labels):
        return np.multiply(a, labels[:, None], out=buffer)

    present, absent = (transmit(targets_only, None, chirp(8), np.full(4, i)) for i in (True, False))
    assert present.all()
    assert not absent.any()


@pytest.mark.parametrize("chips", [8, 64])
@pytest.mark.parametrize("shape", ["(n, K)", "(n, 2K)", "(1, 2K-1)"])
def test_clutter_of_another_shape_is_refused(chips, shape):
    size = {"(n, K)": (32, chips), "(n, 2K)": (32, 2 * chips), "(1, 2K-1)": (1, 2 * chips - 1)}

    class Misshapen(Scenario):
        def draw_clutter(self, rng, n, dtype):
            return np.ones(size[shape], dtype)

    with pytest.raises(InputError, match="draw_clutter must return shape"):
        trained(new_radar(chips=chips), Misshapen(chips))


def test_a_subclass_with_slots_trains_and_a_cached_value_follows_theta():
    @dataclass(frozen=True, eq=False, slots=True)
    class Slotted(Receiver):
        note: str = ""

    class Caching(Receiver):
        @cached_property
        def size(self):
            return np.linalg.norm(self.theta)

    radar = new_radar()
    slotted = trained(replace(radar, receiver=Slotted(radar.receiver.mlp, "mine")))
    assert_same(slotted, trained())
    assert slotted.receiver.note == "mine"
    caching = Caching(radar.receiver.mlp)
    assert 2 * caching.size == caching.with_theta(2 * caching.theta).size


def test_a_subclass_that_a_copy_would_change_is_refused():
    class WithInit(Receiver):
        def __init__(self, mlp, gain=1):
            super().__init__(mlp.with_theta(gain * mlp.theta))

    class WithAttribute(Receiver):
        gain = 1

    radar = new_radar()
    changed = WithAttribute(radar.receiver.mlp)
    changed.gain = 2
    for receiver in (WithInit(radar.receiver.mlp, 2), changed):
        with pytest.raises(InputError, match=f"copies a {type(receiver).__name__} by its fields"):
            trained(replace(radar, receiver=receiver))


@pytest.mark.parametrize("width", [24, 5], ids=["of the same size", "of another size"])
@pytest.mark.parametrize("name", ["transmitter", "receiver"])
def test_a_new_network_starts_without_the_old_ones_moments(name, width):
    swapped = replace(trained(), **{name: getattr(new_radar(2, width=width), name)})
    result = trained(swapped)
    assert_same(result, trained(replace(swapped, **{f"{name}_moments": Moments()})))
    assert sorted([result.transmitter_moments.t, result.receiver_moments.t]) == [3, 6]


def test_a_run_in_two_halves_is_the_whole_run():
    rng, half = generator(1), Settings(3, 32)
    radar = train(train(new_radar(), Scenario(), rng, half).radar, Scenario(), rng, half).radar
    assert_same(radar, train(new_radar(), Scenario(), generator(1), Settings(6, 32)).radar)


@pytest.mark.parametrize("n", [8, 5])
def test_a_waveform_for_each_sample_is_taken_row_by_row(n):
    u, a = (gaussian(generator(seed), (n, 8), complex) for seed in (0, 1))
    for function in (
        lambda a, u: normalize(u),
        lambda a, u: normalize_backward(u, a),
        lambda a, u: policy.score(a, u, 0.1),
        lambda a, u: policy.log_density(np.atleast_2d(a), u, 0.1).squeeze(),
    ):
        np.testing.assert_allclose(function(a, u), list(map(function, a, u)))
    nudges = policy.sample(generator(0), 0 * u[0], 0.1, n)
    np.testing.assert_allclose(policy.sample(generator(0), u, 0.1, n), 0.9**0.5 * u + nudges)


@pytest.mark.parametrize(
    "function",
    [
        par,
        par_gradient,
        interference,
        interference_gradient,
        Transmitter.sending,
        lambda y: policy_gradient(np.ones(8), y, y, 0.1),
    ],
)
def test_a_formula_for_one_waveform_refuses_a_batch(function):
    with pytest.raises(InputError, match=r"one vector \(8,\); got \(8, 8\)"):
        function(np.ones((8, 8), complex))


class ScalarGradient(Receiver):
    def backward(self, tape, dlogits):
        return dlogits.sum()


class SharedNoise(Scenario):
    def draw(self, rng, labels, dtype):
        cells, noise = super().draw(rng, labels, dtype)
        return cells, noise[:1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda r: r.receiver.with_theta(np.r_[r.receiver.theta, 0]), r"theta must be \(1033,\)"),
        (lambda r: echo(np.ones((2, 40)), np.ones((2, 40))), r"gains must be \(2, 79\)"),
        (lambda r: trained(channel=SharedNoise()), "noise must be"),
        (lambda r: trained(loss=lambda x, i: (x.mean(), x)), "losses, one for each logit"),
        (lambda r: trained(loss=lambda x, i: (x, x[:1])), "loss's derivative"),
        (lambda r: trained(replace(r, receiver=ScalarGradient(r.receiver.mlp))), "dtheta"),
        (
            lambda r: simultaneous(
                replace(trained(), receiver=new_radar(width=5).receiver),
                Scenario(),
                generator(0),
                Settings(batch=4),
            ),
            "old moments",
        ),
    ],
)
def test_a_shape_that_numpy_would_pad_or_broadcast_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make(new_radar())
