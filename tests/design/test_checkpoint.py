import errno
import json
import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.analysis import Limits
from npradar.design import save, train_design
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
    design = again.train(checkpoints=kept.parent, resume=True, on_plan=plan.update)
    assert (plan["training"], again.sent, kept.exists()) == (0, plan["calibration"], False)
    assert (design.threshold, design.transmissions) == (unbroken.threshold, unbroken.transmissions)
    np.testing.assert_array_equal(design.waveform, unbroken.waveform)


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


def test_a_checkpoint_is_neither_used_nor_lost_unless_asked(tmp_path):
    leave_checkpoint(Costly(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    changes = [{"seed": 1}, {"iterations": 6}, {"par_weight": 0.1}, {"chirp_shift": 0.1}]
    for options, said in [
        ({}, "--resume.*--force"),
        ({"seed": 1}, "--resume.*--force"),
        ({"resume": True, "pfa": 0.1}, "for a pfa of 0.05"),
        *(({"resume": True} | change, "other settings") for change in changes),
    ]:
        with pytest.raises(InputError, match=said):
            (simulator := Costly()).train(checkpoints=tmp_path, **options)
        assert simulator.sent == 0
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_overwriting_discards_the_checkpoint_before_it_trains(tmp_path):
    leave_checkpoint(Scenario(2), tmp_path)
    with pytest.raises(KeyboardInterrupt):
        train_design(checkpoints=tmp_path, overwrite=True, on_progress=interrupt, **QUICK)
    assert not is_resumed(Scenario(2), tmp_path, resume=True)


def test_a_second_run_is_refused_before_it_trains(tmp_path):
    second = Costly()

    def meanwhile(design):
        with ThreadPoolExecutor(1) as other:
            for run in (
                partial(second.train, checkpoints=tmp_path),
                partial(save, design, tmp_path),
            ):
                with pytest.raises(InputError, match="another run is using"):
                    other.submit(run).result()

    train_design(checkpoints=tmp_path, on_design=meanwhile, **QUICK)
    assert second.sent == 0


@pytest.mark.parametrize(
    ("release", "channel", "options"),
    [
        ("v3", Scenario(2), {}),
        ("v3", partial(scaled, gain=1), {}),
        ("v3-later", partial(scaled, gain=1), {}),
        ("v3-later", partial(unseeded, own=np.random.default_rng(0)), {"limits": Limits(1)}),
        (
            "v3-later",
            Scenario(2),
            {"recipe": "paper", "method": "receiver-only", "chirp_shift": 0.25},
        ),
    ],
)
def test_released_checkpoints_resume(tmp_path, release, channel, options):
    shutil.copytree(FIXTURES / f"checkpoints-{release}", tmp_path, dirs_exist_ok=True)
    kept = {path: np.load(path)["waveform"] for path in tmp_path.iterdir()}
    design = train_design(channel, checkpoints=tmp_path, resume=True, **QUICK | options)
    (used,) = (path for path in kept if not path.exists())
    np.testing.assert_array_equal(design.waveform, kept[used])


def test_a_checkpoint_of_version_4_resumes(tmp_path):
    """Version 4 differs from version 3 in naming the network's activation."""
    name = "trained-0fceb380d560.npz"
    arrays = dict(np.load(FIXTURES / "checkpoints-v3-later" / name))
    record = json.loads(arrays["record"].item()) | {"activation": "elu"}
    np.savez(tmp_path / name, **arrays | {"format_version": 4, "record": json.dumps(record)})
    options = {"recipe": "paper", "method": "receiver-only", "chirp_shift": 0.25}
    assert is_resumed(Scenario(2), tmp_path, resume=True, **options)


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
def test_a_save_that_was_stopped_in_its_report_resumes(tmp_path, monkeypatch, recipe):
    options = {"recipe": recipe, "on_design": partial(save, folder=tmp_path)}
    monkeypatch.setattr("npradar.design.storage.folder.make_report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        is_resumed(Costly(), tmp_path, **options)
    quick = {"warnings": []}, b""
    monkeypatch.setattr("npradar.design.storage.folder.make_report", lambda _: quick)
    assert is_resumed(Costly(), tmp_path, resume=True, **options)
    assert len(os.listdir(tmp_path)) == 4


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

    def block(_):
        if out.is_dir():
            out.rmdir()
            out.touch()

    warned = pytest.warns(UserWarning, match="without a checkpoint")
    with warned, pytest.raises(KeyboardInterrupt, match="move it to"):
        train_design(checkpoints=out, on_progress=block, on_design=interrupt, **QUICK)
    out.unlink()
    next(tmp_path.glob("npradar-*")).rename(out)
    assert is_resumed(Scenario(2), out, resume=True)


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
def test_the_printed_command_finishes(tmp_path, monkeypatch, npradar_cli, error, code, no_picture):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "radar.py").write_text(FAILING.format(error))
    (tmp_path / "stop").touch()
    flags = "--channel radar.py:channel --chips 2 --iterations 5 --pfa 0.05 --out out"
    stopped, _, said = npradar_cli("train", *flags.split())
    assert (stopped, f"To carry on: npradar train {flags} --resume\n" in said) == (code, True)

    assert "finish its training with --resume" in npradar_cli("report", "out")[2]

    (tmp_path / "stop").unlink()
    refused, _, said = npradar_cli("train", *flags.split())
    assert (refused, "--resume" in said, "--force" in said) == (2, True, True)
    finished, _, said = npradar_cli("train", *flags.split(), "--resume")
    assert (finished, "at most 0 to train" in said) == (0, True)
    assert [path.name for path in (tmp_path / "out").glob("*.npz")] == ["model.npz"]
