from dataclasses import replace

import numpy as np
import pytest

from npradar import DivergenceError, InputError
from npradar.analysis import sinr
from npradar.learn import METHODS, Radar, Settings, Step, train
from npradar.nn import sgd
from npradar.radar import Band, Penalty, Scenario, generator, interference, par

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


def test_the_defaults_are_the_papers():
    settings = Settings()
    assert (settings.batch, settings.learning_rate) == (2**13, 0.005)
    assert (settings.policy_variance, settings.target_prior) == (10**-1.5, 0.5)
    assert settings.penalty.value(np.ones(8)) == 0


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
        (lambda: Settings(iterations=0), "iterations must be an integer from 1"),
        (lambda: Settings(batch=1.5), "batch must be an integer"),
        (lambda: Settings(policy_variance=1), r"policy_variance must be a number in \(0, 1\)"),
        (lambda: Settings(learning_rate=np.nan), "learning_rate"),
        (lambda: Settings(patience=True), "patience"),
        (lambda: Scenario(chips=10**9), "chips .* 1 to 1,024"),
        (lambda: Scenario(rho=1), "rho"),
        (lambda: Scenario(snr_db="high"), "snr_db"),
        (lambda: Scenario(clutter_shape=(1, 3)), r"clutter_shape .* \[0.25, 2\]; got 3"),
        (lambda: Scenario(clutter_shape=()), "clutter_shape"),
        (lambda: Scenario(clutter_db=(0, 0)), "1 value or 2K-1 = 15"),
        (lambda: Band(0.5, 0.4), "high edge"),
        (lambda: Penalty(bands=(0.1, 0.2)), "each band must be"),
        (lambda: Scenario(snr_db="10"), "got '10'"),
        (lambda: Penalty(par_weight=-1), "par_weight"),
        (lambda: Radar.new(generator(0), width=0), "width"),
        (lambda: Radar.new(generator(0), dtype=int), "dtype"),
        (lambda: generator(-1), "seed"),
    ],
)
def test_bad_settings_are_named_with_their_range(make, message):
    with pytest.raises(InputError, match=message):
        make()
