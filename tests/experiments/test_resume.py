"""A run computes afresh, and --resume reuses what that script has finished since."""

import os
import sys
from functools import partial

import numpy as np
import pytest

from npradar.experiments import column, run_script
from npradar.radar import Scenario


def reading(rng, setting=None):
    return {"outside": os.environ["OUTSIDE"], "x": rng.normal()}


@pytest.fixture
def run(new_study, monkeypatch):
    """Runs a script while the world is in some state, and says which states its trials saw."""

    def states(now, setting=None, **flags):
        monkeypatch.setenv("OUTSIDE", now)
        results = new_study(**flags).run({now: partial(reading, setting=setting)})
        return "".join(column(results[now], "outside"))

    return states


def test_nothing_is_reused_unless_asked(run):
    assert run("a", resume=True) == "aaa"
    assert run("b") == "bbb"
    assert run("c", resume=True, trials=5) == "bbbcc"
    assert run("d", resume=True, seed=1) == "ddd"


@pytest.mark.slow
def test_no_trial_from_before_the_last_fresh_run_is_served(run, new_study):
    run("a", trials=5)
    run("b", trials=2)
    assert run("c", trials=5, resume=True) == "bbccc"
    earlier = new_study()
    new_study()  # stopped before its first trial
    earlier.run({"": partial(reading, setting=None)})
    assert run("d", resume=True) == "ddd"


@pytest.mark.parametrize("other", ["other.py", "elsewhere/mine.py"])
@pytest.mark.slow
def test_scripts_that_share_a_folder_keep_their_own_trials(run, other):
    run("a")
    assert run("b", script=other, resume=True) == "bbb"
    run("c", script=other)
    assert run("d", resume=True) == "aaa"


@pytest.mark.slow
def test_every_setting_counts(run, monkeypatch):
    long = np.zeros(5000)
    changed = long + (np.arange(5000) == 2500)  # its repr is the same
    settings = [long, changed, Scenario(), Scenario(rho=0), {1}, {2}]
    for now, setting in zip("abcdef", settings, strict=True):
        assert run(now, setting, resume=True) == now * 3
    monkeypatch.setattr(reading, "__defaults__", (1,))
    assert run("g", long, resume=True) == "ggg"


def test_equal_settings_are_reused(run):
    used = Scenario()
    assert used.clutter_power.size  # which it now remembers
    run("a", (Scenario(), {0, 8}))
    assert run("b", (used, {8, 0}), resume=True) == "aaa"


def test_a_damaged_trial_is_run_again(run, tmp_path):
    run("a")
    path = min(tmp_path.glob("trials/*.json"))
    path.write_bytes(path.read_bytes()[:20])
    assert sorted(run("b", resume=True)) == ["a", "a", "b"]


def returning(rng, value):
    return value


def test_a_result_reads_the_same_when_it_is_reused(new_study, capsys):
    value = {"y": np.array([[1 + 2j]], np.complex64), "ok": np.True_, "more": {"a": (1, None, "b")}}
    for resume in (False, True):
        (result,) = new_study(trials=1, resume=resume).run({0: partial(returning, value=value)})[0]
        assert result == {"y": [[1 + 2j]], "ok": True, "more": {"a": [1, None, "b"]}}
    assert "1 reused" in capsys.readouterr().err


def test_a_stopped_run_prints_the_command_that_carries_on(run, tmp_path, monkeypatch, capsys):
    def main(study):
        study.run({"": partial(reading, setting=None)})
        raise KeyboardInterrupt

    run("a")
    sys.argv += ["--out", str(tmp_path), "--trials", "3", "--resume"]
    monkeypatch.setattr(sys, "orig_argv", ["python", "my script.py"])
    with pytest.raises(SystemExit, match="130"):
        run_script(main)
    said = capsys.readouterr().err.replace('"', "'")
    assert "3 finished trials are kept. To carry on: python 'my script.py' --resume" in said
