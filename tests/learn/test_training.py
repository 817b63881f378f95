import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from npradar import DivergenceError, InputError
from npradar.analysis import sinr
from npradar.learn import METHODS, Radar, Settings, Step, draw_labels, policy, train
from npradar.nn import sgd
from npradar.radar import Penalty, Scenario, chirp, generator, interference, par

# Over random streams, these raise the SINR by a factor of 1.52, with a standard deviation of 0.05.
QUICK = Settings(iterations=300, batch=2048, learning_rate=0.02, policy_variance=0.2)


def run(settings=QUICK, method="simultaneous", channel=None, seed=0):
    rng = generator(seed)
    return train(Radar.new(rng), channel or Scenario(), rng, settings, METHODS[method])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_learns_in_float32(method):
    before = Radar.new(generator(0)).waveform
    radar, losses, transmissions = run(method=method)
    assert losses[-20:].mean() < 0.5 * losses[0]
    assert transmissions == 300 * 2048 * (2 if method == "alternating" else 1)
    assert radar.receiver.theta.dtype == radar.transmitter.theta.dtype == np.float32
    if method == "receiver-only":
        np.testing.assert_array_equal(radar.waveform, before)
    else:
        assert sinr(radar.waveform, Scenario()) > 1.3 * sinr(before, Scenario())


@pytest.mark.slow
def test_penalties_act_alone_and_together():
    weights = [(0, 0), (0.1, 0), (0, 1), (0.1, 1)]
    free, flat, notched, both = (
        run(replace(QUICK, penalty=Penalty(*w))).radar.waveform for w in weights
    )
    assert max(par(flat), par(both)) < 1.4 < par(free)
    assert max(interference(notched), interference(both)) < interference(free) / 4


def test_the_same_seed_gives_the_same_result():
    a, b, c = (run(Settings(5), seed=seed).radar.receiver.theta for seed in (1, 1, 2))
    np.testing.assert_array_equal(a, b)
    assert not np.array_equal(a, c)


def test_a_seed_keeps_its_samples_from_release_to_release():
    rng = generator(7, 1)
    labels, a = draw_labels(rng, 4), policy.sample(rng, chirp(2), 0.1, 4)
    z = Scenario(2, clutter_shape=(0.5, 2))(rng, a, labels)
    released = [
        -0.10252539 - 2.04456961j,
        -0.28781390 + 0.92812630j,
        -0.07851304 - 0.34696382j,
        -0.43694279 - 1.67732839j,
    ]
    np.testing.assert_allclose(z[:, 0], released, atol=1e-8)


def test_the_defaults_are_the_papers():
    settings = Settings()
    assert (settings.batch, settings.learning_rate) == (2**13, 0.005)
    assert (settings.policy_variance, settings.target_prior) == (10**-1.5, 0.5)
    assert settings.penalty.value(np.ones(8)) == 0
    assert (settings.iterations, settings.patience, settings.min_decrease) == (2000, None, 1e-3)


def test_a_simulator_of_ones_own_is_enough():
    def only_chip_2_reflects(rng, a, labels):
        noise = rng.normal(size=a.shape) + 1j * rng.normal(size=a.shape)
        return 3 * labels[:, None] * a * (np.arange(8) == 2) + noise

    radar = run(channel=only_chip_2_reflects).radar
    assert abs(radar.waveform[2]) > 0.9
    assert radar.receiver.theta.dtype == np.float32
    with pytest.raises(InputError, match=r"must return shape \(2048, 8\)"):
        run(channel=lambda rng, a, labels: a.T)


def test_a_plateau_stops_training():
    losses = iter([5.0, 4.0, 3.95, 3.0, 2.99, 3.5, 2.95, 1.0])

    def scripted(radar, *_):
        return Step(radar, next(losses), 1)

    settings, rng = Settings(patience=3, min_decrease=0.1), generator(0)
    assert len(train(Radar.new(rng), Scenario(), rng, settings, scripted).losses) == 7


@pytest.mark.parametrize(
    "options",
    [
        {"settings": replace(QUICK, learning_rate=1e6, optimizer=sgd)},
        {"settings": replace(QUICK, iterations=1, learning_rate=1e30)},
        {"channel": lambda rng, a, labels: a * np.nan},
    ],
)
def test_divergence_is_reported(options):
    with pytest.raises(DivergenceError, match="diverged at iteration"):
        run(**options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Settings(batch=1.5), "batch must be an integer"),
        (lambda: Settings(learning_rate=np.nan), "learning_rate"),
        (lambda: Settings(patience=True), "patience"),
        (lambda: Radar.new(generator(0), dtype=int), "dtype"),
    ],
)
def test_bad_settings_are_named_with_their_range(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("make", "name", "allowed"),
    [
        (Settings, "iterations", "from 1 to 10,000,000"),
        (Settings, "patience", "from 1 to 10,000,000"),
        (Settings, "batch", "from 1 to 1,048,576"),
        (Settings, "learning_rate", "in (0, inf)"),
        (Settings, "policy_variance", "in (0, 1)"),
        (Settings, "target_prior", "in (0, 1)"),
        (Settings, "min_decrease", "in [0, inf)"),
        (partial(Radar.new, None), "chips", "from 1 to 4,096"),
        (partial(Radar.new, None), "width", "from 1 to 4,096"),
    ],
)
def test_each_setting_has_its_range(make, name, allowed):
    with pytest.raises(InputError, match=f"^{name} must be .* {re.escape(allowed)}; got -1"):
        make(**{name: -1})
