"""Stop `npradar train` at every write, rename and removal in turn, and see what is left."""

import errno
import json
import os
import shutil
import signal
from functools import cache
from itertools import count

import numpy as np
import pytest

import npradar
from npradar.cli import main
from npradar.cli.arguments import build_parser
from npradar.design.storage.folder import FILES
from npradar.files import read_waveform

FLAGS = "--chips 2 --transmissions 200 --pfa 0.05"
OLD, NEW = 1, 2  # the designs' seeds


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """A short calibration, and a report that only says whose it is."""
    monkeypatch.setattr("npradar.design.threshold.sample_counts", lambda *_: (1000, 1000))
    monkeypatch.setattr("npradar.cli.dispatch.build_parser", cache(build_parser))
    monkeypatch.setattr("npradar.cli.commands.summary_text", str)
    monkeypatch.setattr(
        "npradar.design.storage.folder.make_report",
        lambda design: ({"seed": design.seed, "warnings": []}, bytes([design.seed])),
    )


def train(out, seed, flags=()):
    return main(["train", *FLAGS.split(), "--seed", str(seed), "--out", str(out), *flags])


def run_stopped(command, step, how):
    """Stop the command at its file operation number ``step``. Say whether it got that far."""
    done, unlink = 0, os.unlink

    def stopping(real):
        def operation(*args):
            nonlocal done
            if real is unlink and not os.path.exists(args[0]):
                return real(*args)
            done += 1
            if done == step or (done > step and how == "lasting error"):
                if how == "kill":
                    os.kill(os.getpid(), signal.SIGKILL)
                raise KeyboardInterrupt if how == "Ctrl-C" else OSError(errno.EIO, "I/O error")
            return real(*args)

        return operation

    with pytest.MonkeyPatch.context() as patch:
        for name, real in (("fsync", id), ("replace", os.replace), ("unlink", unlink)):
            patch.setattr(os, name, stopping(real))
        if how != "kill":
            command()
            return done >= step
        if not (child := os.fork()):
            try:
                command()
            finally:
                os._exit(0)
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def owner(out):
    """The seed of the folder's design, if it has one. All its files must belong to that."""
    if not any((out / name).exists() for name in FILES):
        return None
    design = npradar.load(out)
    if (path := out / "waveform.csv").exists():
        np.testing.assert_array_equal(read_waveform(path), design.waveform)
    if (path := out / "report.json").exists():
        assert json.loads(path.read_text())["seed"] == design.seed
    if (path := out / "report.png").exists():
        assert path.read_bytes() == bytes([design.seed])
    return design.seed


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("how", "overwrites"),
    [
        ("error", True),
        pytest.param("kill", True, marks=pytest.mark.slow),
        *(pytest.param(how, True, marks=pytest.mark.slow) for how in ("lasting error", "Ctrl-C")),
        *(pytest.param(how, False, marks=pytest.mark.slow) for how in ("error", "kill")),
    ],
)
def test_a_stopped_save_loses_and_mixes_nothing(tmp_path, monkeypatch, capsys, how, overwrites):
    if how == "kill" and not hasattr(os, "fork"):
        pytest.skip("needs fork")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    old, flags, seen = tmp_path / "old", ["--force"] * overwrites, set()
    train(old, OLD)
    train(tmp_path / "unbroken", NEW)
    unbroken = {name: (tmp_path / "unbroken" / name).read_bytes() for name in FILES}

    for step in count(1):
        out = tmp_path / str(step)
        if overwrites:
            shutil.copytree(old, out)
        if not run_stopped(lambda out=out: train(out, NEW, flags), step, how):
            break
        seed, has_checkpoint = owner(out), any(out.glob("trained-*.npz"))
        files = tuple(name for name in FILES if (out / name).exists())
        assert seed or not overwrites
        if seed != NEW and not has_checkpoint:  # only until the first write after training
            assert not any(had_checkpoint for _, had_checkpoint, _ in seen)
            continue
        if (seed, has_checkpoint, files) in seen:
            continue
        seen.add((seed, has_checkpoint, files))

        capsys.readouterr()
        if has_checkpoint:
            assert train(out, NEW, [*flags, "--resume"]) == 0
            assert "at most 0 to train" in capsys.readouterr().err
        else:
            assert main(["report", str(out), "--force"]) == 0
        assert {path.name: path.read_bytes() for path in out.glob("[!.]*")} == unbroken

    assert {(NEW, True, FILES[:2]), (NEW, True, FILES)} <= seen


def test_a_checkpoint_does_not_expose_a_finished_design_to_overwriting(tmp_path, monkeypatch):
    train(tmp_path, OLD)
    with monkeypatch.context() as patch:
        patch.setattr("npradar.cli.commands.write_design", lambda *_: bytearray(2**60))
        assert train(tmp_path, OLD, ["--force"]) == 2
    assert any(tmp_path.glob("trained-*.npz"))
    for flags in ([], ["--resume"]):
        assert (train(tmp_path, NEW, flags), owner(tmp_path)) == (2, OLD)
