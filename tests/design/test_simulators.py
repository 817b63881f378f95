import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.analysis import (
    covariance,
    decibels,
    detection_bound,
    optimal_waveform,
    sinr,
    square_law_pd,
)
from npradar.design import (
    evaluate,
    optimum_design,
    save,
    square_law_design,
    train_design,
)
from npradar.design.channels import Simulator
from npradar.design.storage.model_file import model_bytes
from npradar.learn import transmit
from npradar.radar import (
    Scenario,
    chirp,
    gaussian,
    generator,
)

SMALL = Scenario(chips=3)
QUICK = {"chips": 3, "iterations": 40, "pfa": 0.05}
CHIRPS = ["chirp, square law", "chirp, normalised matched filter", "shifted chirp, square law"]


def at_level(level):
    return lambda rng, a, labels: level * SMALL(rng, a, labels).astype(complex)


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_the_signal_level_changes_nothing(recipe):
    quiet, loud = (train_design(at_level(x), recipe=recipe, **QUICK) for x in (2.0**-50, 2.0**40))
    np.testing.assert_allclose(quiet.waveform, loud.waveform, atol=1e-4)
    z = transmit(SMALL, generator(0), quiet.waveform, np.ones(100, bool))
    np.testing.assert_allclose(quiet.score(2.0**-50 * z), loud.score(2.0**40 * z), atol=1e-3)
    assert not np.allclose(quiet.score(2.0**-50 * z), loud.score(2.0**41 * z), atol=1e-3)


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_a_simulator_without_noise_is_warned_of_and_not_taken_for_silent(recipe):
    with pytest.warns(UserWarning, match="the channel has no noise"):
        design = train_design(
            lambda rng, a, labels: labels[:, None] * a, recipe=recipe, **QUICK | {"iterations": 1}
        )
    assert np.isfinite([*design.waveform, design.threshold]).all()


def test_a_strong_jammer_and_a_signature_that_is_not_the_waveform():
    def odd(rng, a, labels):
        jammer = gaussian(rng, (len(a), 1), a.dtype, 1e7) * np.ones(3)
        return SMALL(rng, a[:, ::-1].conj(), labels) + jammer

    design = train_design(odd, **QUICK)
    assert evaluate(design).roc.at(0.05).pd > 0.9


def test_the_report_is_sampled_and_the_design_loads_without_its_simulator(tmp_path, no_picture):
    sent, plan = [], {}

    def my_radar(rng, a, labels):
        sent.append(len(a))
        return 1e-6 * SMALL(rng, a, labels)

    design = train_design(my_radar, on_plan=plan.update, **QUICK)
    sent.clear()
    report = save(design, tmp_path)
    assert sum(sent) == plan["test"]
    assert (report["simulator"], report["pd_bound"], report["pd_against_snr"]) == (
        "my_radar",
        None,
        None,
    )
    assert list(report["baselines"]) == CHIRPS
    # The fitted gain is a ratio of two means of 50,000 exponentials: 0.03 dB is one standard error.
    assert report["sinr_db"] == pytest.approx(decibels(sinr(design.waveform, SMALL)), abs=0.12)
    rival = report["baselines"]["chirp, square law"]
    misses = [abs(rival["pd"] - square_law_pd(c * sinr(chirp(3), SMALL), 0.05)) for c in (1, 0.9)]
    assert misses[0] < np.ptp(rival["pd_interval"]) < misses[1]

    sent.clear()
    loaded = npradar.load(tmp_path)
    assert (loaded.scenario.name, loaded.transmissions, sent) == (
        "my_radar",
        design.transmissions,
        [],
    )
    for use in (evaluate, lambda design: save(design, tmp_path / "again")):
        with pytest.raises(InputError, match="simulator my_radar, which is not saved"):
            use(loaded)
    assert not (tmp_path / "again").exists()
    assert evaluate(loaded, my_radar).summary()["pd"] == report["pd"]


def test_fitting_a_filter_counts_its_pulses():
    sent = []

    def counting(rng, a, labels):
        sent.append(len(a))
        return SMALL(rng, a, labels)

    design = square_law_design(chirp(3), counting, pfa=0.05)
    assert design.transmissions == sum(sent) - 200_000  # the rest set the threshold
    assert square_law_design(chirp(1), Scenario(1), pfa=0.05).transmissions == 0
    assert design.scenario == Simulator.of(counting, 3)  # being used has not changed it


def raises(rng, a, labels):
    return a[0, 99]


def scales_in_place(rng, a, labels):
    a *= 2
    return a


def flips_labels(rng, a, labels):
    labels[:] = ~labels
    return a


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (raises, r"simulator raises raised IndexError at .*test_simulators.py, line \d+"),
        (lambda a: a, "simulator <lambda> raised TypeError"),
        (scales_in_place, "simulator scales_in_place changed its input a"),
        (flips_labels, "changed its input labels"),
        (lambda rng, a, labels: a * np.nan, "returned NaN"),
        (lambda rng, a, labels: a + np.array([0, 0, np.inf]), r"in ([\d,]+) of \1 echoes"),
        (lambda rng, a, labels: a.astype(complex) * 1e99, "too large for complex64"),
        (lambda rng, a, labels: a.T, r"returned shape \(3, \d+\)"),
        (lambda rng, a, labels: None, "returned NoneType"),
        (lambda rng, a, labels: (a, labels), "returned tuple"),
        (lambda rng, a, labels: 0 * a, "mean power of 0"),
        (lambda rng, a, labels: SMALL(generator(0), a, labels), "same echoes twice"),
        ("radar.py", "must be a Scenario or a function"),
    ],
)
def test_a_faulty_simulator_is_pointed_at(channel, message, recipe):
    with pytest.raises(InputError, match=message):
        train_design(channel, recipe=recipe, **QUICK)


class Steady(Scenario):
    """A target that does not fluctuate, and is four times as strong as the model says."""

    def draw(self, rng, labels, dtype):
        cells, noise = super().draw(rng, np.zeros_like(labels), dtype)
        cells[:, self.chips - 1] += 2 * labels * self.target_power**0.5
        return cells, noise


class Louder(Scenario):
    def __call__(self, rng, a, labels):
        return super().__call__(rng, 2 * a, labels)


class Quiet(Scenario):
    def draw_clutter(self, rng, n, dtype):
        return np.zeros((n, self.n_cells), dtype)


class Misstated(Scenario):
    @property
    def clutter_covariance(self):
        return 100 * np.eye(self.n_cells)


@pytest.mark.parametrize(
    ("scenario", "twin"),
    [
        (Steady(2), Scenario(2, snr_db=12.5 + decibels(4))),
        (Louder(2), Scenario(2, snr_db=12.5 + decibels(4), clutter_db=-11.7 + decibels(4))),
        (Quiet(2, clutter_db=10), Scenario(2, clutter_db=-200)),
        (Misstated(2), Scenario(2)),
    ],
    ids=["draw", "call", "draw_clutter", "clutter_covariance"],
)
def test_an_override_is_honoured_or_refused(tmp_path, scenario, twin):
    assert sinr(chirp(2), scenario) == pytest.approx(
        sinr(chirp(2), twin), rel=4 * (2 / 50_000) ** 0.5
    )
    for needs_the_model in (
        optimum_design,
        lambda s: detection_bound(s, 0.1),
        lambda s: optimal_waveform(s, generator(0)),
    ):
        with pytest.raises(InputError, match=f"which {type(scenario).__name__} overrides"):
            needs_the_model(scenario)
    design = square_law_design(chirp(2), scenario, pfa=0.05)
    assert (design.channel.model, design.channel.rivals) == (None, {})
    (tmp_path / "model.npz").write_bytes(model_bytes(design))
    assert npradar.load(tmp_path).scenario.name == type(scenario).__name__


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize("channel", [Louder(3), at_level(1)])
def test_known_channel_training_needs_the_model(channel, recipe):
    with pytest.raises(InputError, match="known-channel training"):
        train_design(channel, recipe=recipe, method="known-channel", on_plan=pytest.fail, **QUICK)


def test_the_paper_recipe_scales_a_simulators_noise_to_unit_power():
    """The first layer's weights take over the gain, and one step hardly moves them."""
    options = QUICK | {"iterations": 1, "recipe": "paper"}
    model, loud = (train_design(c, **options).detector.mlp for c in (SMALL, at_level(1e5)))
    gain = np.linalg.norm(loud.weights[0][0]) / np.linalg.norm(model.weights[0][0])
    power = gain**2 * 1e10 * covariance(chirp(3), SMALL).diagonal().real.mean()
    error = 512**-0.5  # at most, from the pilot's 512 echoes without a target
    assert abs(power - 1) < 4 * error < abs(1.5 * power - 1)


def test_the_paper_recipe_assumes_no_level_of_a_subclass():
    class Faint(Scenario):
        def __call__(self, rng, a, labels):
            return 1e-4 * super().__call__(rng, a, labels)

    subclass, function = (
        train_design(channel, recipe="paper", **QUICK | {"iterations": 3})
        for channel in (Faint(3), at_level(1e-4))
    )
    np.testing.assert_allclose(subclass.losses, function.losses, rtol=1e-4)


def test_rare_spikes_do_not_spoil_the_fitted_filter():
    def spiky(rng, a, labels):
        is_hit = rng.random((len(a), 1)) < 1e-3
        return SMALL(rng, a, labels) + is_hit * gaussian(rng, a.shape, a.dtype, 1e8)

    error = (2 / 50_000) ** 0.5  # of a ratio of two means of exponentials
    assert sinr(chirp(3), spiky) == pytest.approx(sinr(chirp(3), SMALL), rel=4 * error)
    assert sinr(chirp(3), spiky) != pytest.approx(1.1 * sinr(chirp(3), SMALL), rel=4 * error)
