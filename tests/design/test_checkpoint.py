import errno
import os
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.design import train_design
from npradar.radar import Scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = {"chips": 2, "iterations": 5, "pfa": 0.05}


class Costly:
    """A simulator that counts its pulses, and can fail once training is over."""

    def __init__(self, error=None):
        self.error, self.sent, self.trained = error, 0, 0.0

    def __call__(self, rng, a, labels):
        if self.error and self.trained > 0.999999:
            raise self.error
        self.sent += len(a)
        return Scenario(2)(rng, a, labels)

    def train(self, **options):
        def progress(share):
            self.trained += share

        return train_design(self, on_progress=progress, **QUICK | options)


@pytest.mark.parametrize(
    ("error", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)]
)
@pytest.mark.parametrize("has_folder", [True, False])
def test_a_rerun_finishes_the_same_design(tmp_path, monkeypatch, error, seen, has_folder):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(seen, match="the training is kept") as stopped:
        Costly(error).train(checkpoints=tmp_path if has_folder else None)
    (kept,) = tmp_path.rglob("*.npz")
    assert kept.parent.name in str(stopped.value)
    with pytest.raises(InputError, match="no threshold yet"):
        npradar.load(kept)

    again, plan, unbroken = Costly(), {}, Costly().train()
    with pytest.warns(UserWarning, match=re.escape(kept.name)):
        design = again.train(checkpoints=kept.parent, on_plan=plan.update)
    assert (plan["training"], again.sent, kept.exists()) == (0, plan["calibration"], False)
    assert (design.threshold, design.transmissions) == (unbroken.threshold, unbroken.transmissions)
    np.testing.assert_array_equal(design.waveform, unbroken.waveform)


@pytest.mark.parametrize("change", [{"seed": 1}, {"iterations": 6}, {"par_weight": 0.1}])
def test_another_request_trains_afresh_and_leaves_the_checkpoint(tmp_path, change):
    with pytest.raises(InputError):
        Costly(OSError).train(checkpoints=tmp_path)
    before, plan = list(tmp_path.iterdir()), {}
    Costly().train(checkpoints=tmp_path, on_plan=plan.update, **change)
    assert plan["training"] > 0
    assert list(tmp_path.iterdir()) == before


def scaled(rng, a, labels, gain):
    return gain * Scenario(2)(rng, a, labels)


def unseeded(rng, a, labels, own):
    return Scenario(2)(own, a, labels)


def leave_checkpoint(channel, folder):
    with pytest.raises(KeyboardInterrupt):
        train_design(channel, checkpoints=folder, on_design=interrupt, **QUICK)


def interrupt(_):
    raise KeyboardInterrupt


def is_resumed(channel, folder, **options):
    plan = {}
    train_design(channel, checkpoints=folder, on_plan=plan.update, **QUICK | options)
    return plan["training"] == 0


def test_simulators_of_one_name_are_told_apart_by_their_echoes(tmp_path):
    leave_checkpoint(partial(scaled, gain=1), tmp_path)
    with pytest.warns(UserWarning, match="training afresh.*other echoes"):
        assert not is_resumed(partial(scaled, gain=1.01), tmp_path)
    with pytest.warns(UserWarning, match=r"earlier run left in \S+npz; to train afresh"):
        assert is_resumed(partial(scaled, gain=1), tmp_path)


def test_a_simulator_that_does_not_repeat_resumes_with_a_caution(tmp_path):
    channel = partial(unseeded, own=np.random.default_rng(0))
    leave_checkpoint(channel, tmp_path)
    with pytest.warns(UserWarning, match="perhaps with another simulator"):
        assert is_resumed(channel, tmp_path)


@pytest.mark.parametrize("channel", [Scenario(2), partial(scaled, gain=1)])
def test_released_checkpoints_resume(tmp_path, channel):
    shutil.copytree(FIXTURES / "checkpoints-v3", tmp_path, dirs_exist_ok=True)
    kept = {path: np.load(path)["waveform"] for path in tmp_path.iterdir()}
    with pytest.warns(UserWarning, match="earlier run"):
        design = train_design(channel, checkpoints=tmp_path, **QUICK)
    (used,) = (path for path in kept if not path.exists())
    np.testing.assert_array_equal(design.waveform, kept[used])


def fill_disk(monkeypatch, room):
    """From now on, no file may have more than ``room`` bytes."""

    def fsync(descriptor):
        if os.fstat(descriptor).st_size > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.parametrize("room", [0, 50_000])
def test_a_full_disk_is_found_before_a_pulse_is_sent(tmp_path, monkeypatch, room):
    fill_disk(monkeypatch, room)
    with pytest.raises(InputError, match="No space left"):
        (simulator := Costly()).train(checkpoints=tmp_path)
    assert (simulator.sent, os.listdir(tmp_path)) == (0, [])


def test_a_training_that_its_folder_cannot_hold_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    out = tmp_path / "out"
    hooks = {"on_progress": lambda _: shutil.rmtree(out, True), "on_design": interrupt}
    warned = pytest.warns(UserWarning, match="without a checkpoint")
    with warned, pytest.raises(KeyboardInterrupt, match="move it to"):
        train_design(Scenario(2), checkpoints=out, **hooks, **QUICK)
    next(tmp_path.glob("npradar-*")).rename(out)
    with pytest.warns(UserWarning, match="earlier run"):
        assert is_resumed(Scenario(2), out)


FAILING = """
from pathlib import Path
from npradar.radar import Scenario

def channel(rng, a, labels):
    if any(Path("out").glob("*.npz")) and Path("stop").exists():
        raise {}
    return Scenario(2)(rng, a, labels)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("error", "code"), [("KeyboardInterrupt", 130), ("OSError", 2)])
def test_the_same_command_finishes(tmp_path, monkeypatch, npradar_cli, error, code, no_picture):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "radar.py").write_text(FAILING.format(error))
    (tmp_path / "stop").touch()
    flags = "--channel radar.py:channel --chips 2 --iterations 5 --pfa 0.05 --out out"
    stopped, _, said = npradar_cli("train", *flags.split())
    assert (stopped, "the same command will finish it" in said) == (code, True)

    assert "run the command that trained it again" in npradar_cli("report", "out")[2]

    (tmp_path / "stop").unlink()
    finished, _, said = npradar_cli("train", *flags.split())
    assert (finished, "at most 0 to train" in said) == (0, True)
    assert [path.name for path in (tmp_path / "out").glob("*.npz")] == ["model.npz"]
