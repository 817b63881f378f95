"""Running trials: what is refused, what a failure says, and the ready trial."""

import io
import subprocess
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from npradar import DivergenceError, InputError
from npradar.experiments import LearningTrial, column, run_script
from npradar.learn import Receiver, receiver_only
from npradar.nn import sgd
from npradar.radar import Scenario, generator

SHORT = {"iterations": 2, "batch": 16, "chips": 2, "width": 2}


def noisy(rng, mean=0, iterations=100):
    return {"gain": mean + rng.normal(), "count": iterations}


def returning(rng, value):
    return value


def test_curves_share_their_random_numbers_and_take_the_iterations(new_study):
    results = new_study(iterations=4).run({mean: partial(noisy, mean=mean) for mean in (0, 5)})
    low, high = (column(trials, "gain") for trials in results.values())
    assert len(set(low)) == 3
    np.testing.assert_allclose(high - low, 5)
    assert results[0][0]["count"] == 4


def test_iterations_that_a_trial_cannot_take_are_not_ignored_in_silence(new_study):
    with pytest.warns(UserWarning, match="--iterations has no effect"):
        new_study(iterations=4).run({"fixed": partial(returning, value={})})


class NeedsTwoArgumentsError(Exception):  # so that pickle cannot rebuild it
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def raising(rng, kind, args=()):
    raise kind(*args)


@pytest.mark.parametrize(
    ("trial", "said"),
    [
        (lambda rng: {}, "functools.partial in place of a lambda"),
        ({"pd": 1}, "must be a function of a generator; got dict"),
        (partial(returning, value=0.5), "must return a dict of results; got float"),
        (partial(returning, value={"gain": [1, np.nan]}), "'gain' must be finite.*got nan"),
        (partial(returning, value={"where": Scenario()}), "'where' must be.*Scenario"),
        (partial(raising, kind=SystemExit), "trial 1 of 3 with --seed 7: it raised SystemExit"),
        (partial(raising, kind=KeyboardInterrupt), "it raised KeyboardInterrupt"),
        (partial(raising, kind=BrokenPipeError), "it raised BrokenPipeError\n.*in raising"),
        (partial(raising, kind=NeedsTwoArgumentsError, args=(1, 2)), "Error: 1 and 2"),
    ],
)
@pytest.mark.slow
def test_a_trial_that_fails_is_named(new_study, trial, said):
    with pytest.raises(InputError, match=f"curve bad.*{said}"):
        new_study(seed=7).run({"good": noisy, "bad": trial})


def test_divergence_stays_divergence(new_study):
    with pytest.raises(DivergenceError, match=r"curve reckless, trial 1 .*diverged"):
        new_study().run({"reckless": LearningTrial(learning_rate=1e30, **SHORT)})


@dataclass(frozen=True)
class Callable:
    def __call__(self, rng):
        return noisy(rng)


def channel(rng, a, labels):
    return a * labels[:, None] + rng.normal(size=a.shape)


@pytest.mark.parametrize(
    "trial", [noisy, partial(noisy, mean=1), Callable(), LearningTrial(channel, **SHORT)]
)
@pytest.mark.slow
def test_ones_own_code_is_not_run_twice_unchanged(new_study, trial):
    """It may read a variable that main has set in between, which no worker would see."""
    with pytest.raises(InputError, match="curve 3: this trial is run twice unchanged"):
        new_study().run({2: trial, 3: trial})
    (study := new_study(trials=1)).run({2: trial})
    with pytest.raises(InputError, match="twice unchanged"):
        study.run({3: trial})


@pytest.mark.parametrize(("trial", "asked"), [(LearningTrial(**SHORT), False), (noisy, True)])
@pytest.mark.slow
def test_our_trials_are_shared_and_others_if_asked(new_study, capsys, trial, asked):
    study = new_study(trials=1, share_trials=asked)
    assert study.run({"": trial}) == study.run({"": trial})
    assert "1 reused, 0 to run" in capsys.readouterr().err


def test_a_learning_trial_takes_any_setting_channel_receiver_and_method():
    seen = []

    def method(radar, channel, rng, settings):
        seen.append((radar.receiver.mlp.sizes[1], channel, settings.optimizer))
        return receiver_only(radar, channel, rng, settings)

    receiver = partial(Receiver.new, chips=2, width=3, dtype=np.float32)
    deaf = Scenario(2, snr_db=-60)
    trial = LearningTrial(channel, deaf, method=method, receiver=receiver, optimizer=sgd, **SHORT)
    assert trial(generator(0))["pd"] < 0.002  # Pfa is 0.0005, with a standard error of 0.0001
    assert seen == [(3, channel, sgd)] * 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "together"}, "one of simultaneous"),
        ({"rate": 0.1}, "no setting rate.*learning_rate"),
        ({"batch": 0}, "batch must be"),
        ({"scenario": Scenario(4), "test_scenario": Scenario()}, "differ in their chips"),
    ],
)
def test_a_learning_trial_is_checked_before_it_runs(options, said):
    with pytest.raises(InputError, match=said):
        LearningTrial(**options)


def test_a_learning_trials_seed_takes_the_place_of_the_scripts(new_study):
    trials = {seed: LearningTrial(seed=seed, **SHORT) for seed in (None, 1, 5)}
    results = new_study(trials=2, seed=5).run(trials)
    assert results[None] == results[5] != results[1]
    assert results[1][0] != results[1][1]


def test_help_is_shown_on_a_console_that_cannot_encode_it(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    monkeypatch.setattr(sys, "argv", ["script", "--help"])
    with pytest.raises(SystemExit, match="0"):
        run_script(None, "The weight λ")
    assert rb"The weight \u03bb" in sys.stdout.buffer.getvalue()


GAIN, OPTIONS, WEIGHTS = 1, {"gain": 1}, np.full(3, 1 / 3)


@pytest.mark.parametrize(("where", "name"), [(globals(), "GAIN"), (OPTIONS, "gain")])
def test_a_variable_that_main_sets_is_refused(new_study, monkeypatch, where, name):
    study = new_study()
    monkeypatch.setitem(where, name, 2)
    with pytest.raises(InputError, match=r"main has changed (GAIN|OPTIONS) in .*test_study.py"):
        study.run({"": noisy})


def test_how_main_prints_is_no_change_to_a_variable(new_study):
    study = new_study()
    with np.printoptions(precision=2, threshold=1, edgeitems=1, linewidth=5):
        assert study.run({"": noisy})


def ignoring_its_generator(rng):
    return {"x": np.random.normal()}  # noqa: NPY002


@pytest.mark.slow
def test_numpys_global_generator_follows_the_trial_and_not_the_worker(new_study):
    first, again, other = (
        new_study(seed=s).run({0: ignoring_its_generator}) for s in (0, 0, 2**40)
    )
    assert first == again != other
    assert len(set(column(first[0], "x"))) == 3


SCRIPT = """
import os
from functools import partial
from npradar.experiments import run_script

def trial(rng, step):
    if step == "die":
        os._exit(0)
    return {"seen": os.environ["GAIN"] + os.path.basename(os.getcwd())}

def main(study):
    for step in "ab":
        os.environ["GAIN"] = step
        os.mkdir(step), os.chdir(step)
        print(study.run({"": partial(trial, step=step)})[""][0]["seen"])
    try:
        study.run({"": partial(trial, step="die")})
    except OSError:
        study.run({"next": partial(trial, step="c")})

if __name__ == "__main__":
    run_script(main)
"""


@pytest.mark.slow
def test_workers_follow_mains_environment_and_their_loss_is_a_message(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    command = [sys.executable, "mine.py", "--jobs", "1", "--trials", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["aa", "bb"]
    assert "error: lost a worker before curve next" in done.stderr
    assert done.returncode == 2
