import re
import sys
import tempfile

import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.design import train_design
from npradar.radar import Scenario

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


FAILING = """
from pathlib import Path
from npradar.radar import Scenario

def channel(rng, a, labels):
    if any(Path("out").glob("*.npz")) and Path("stop").exists():
        raise {}
    return Scenario(2)(rng, a, labels)
"""


@pytest.mark.parametrize(("error", "code"), [("KeyboardInterrupt", 130), ("OSError", 2)])
def test_the_same_command_finishes(tmp_path, monkeypatch, npradar_cli, error, code):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr("npradar.design.report.picture.report_png", lambda *_: b"")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "radar.py").write_text(FAILING.format(error))
    (tmp_path / "stop").touch()
    flags = "--channel radar.py:channel --chips 2 --iterations 5 --pfa 0.05 --out out"
    stopped, _, said = npradar_cli("train", *flags.split())
    assert (stopped, "the same command will finish it" in said) == (code, True)

    (tmp_path / "stop").unlink()
    finished, _, said = npradar_cli("train", *flags.split())
    assert (finished, "at most 0 to train" in said) == (0, True)
    assert [path.name for path in (tmp_path / "out").glob("*.npz")] == ["model.npz"]
