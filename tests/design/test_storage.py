import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import npradar
from npradar import InputError
from npradar.design import (
    MeasuredScenario,
    optimum_design,
    save,
)
from npradar.design.design import describe
from npradar.design.storage import folder as storage
from npradar.design.storage.model_file import model_bytes
from npradar.files import read_waveform
from npradar.radar import Scenario, gaussian, generator

FIXTURES = Path(__file__).parents[1] / "fixtures"


UNRECORDED = {
    "simulator": None,
    "transmissions": None,
    "waveform_dropped": False,
    "chip_rate": None,
}


@pytest.mark.parametrize("kind", ["paper", "phase-blind", "square-law"])
def test_version_1_designs_open_whole(tmp_path, kind):
    path = FIXTURES / f"design-v1-{kind}.npz"
    expected = json.loads((FIXTURES / "design-v1.json").read_text())[kind]
    (tmp_path / "model.npz").write_bytes(model_bytes(npradar.load(path)))
    for design in (npradar.load(path), npradar.load(tmp_path)):
        z = np.arange(6).reshape(2, 3) * (1 - 0.5j)
        np.testing.assert_allclose(design.score(z), expected["scores"], rtol=1e-5)
        assert design.threshold == expected["threshold"]
        settings = json.loads(json.dumps(describe(design)))
        assert settings["limits"].pop("max_sidelobe_db") is None
        assert settings == expected["settings"] | UNRECORDED
        assert isinstance(design.scenario, MeasuredScenario) == (kind == "square-law")


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FIXTURES.glob("design-*.npz")), ids=lambda path: path.stem)
def test_every_command_takes_a_design_of_any_version(path, tmp_path, npradar_cli, no_picture):
    (tmp_path / "model.npz").write_bytes(path.read_bytes())
    np.save(tmp_path / "x.npy", gaussian(generator(0), (2, 200), complex))
    simulator = tmp_path / "radar.py"
    simulator.write_text(
        "from npradar.radar import Scenario\n"
        "def channel(rng, a, labels): return Scenario(a.shape[1])(rng, a, labels)"
    )
    flags = ["--channel", f"{simulator}:channel"] if npradar.load(path).channel.name else []
    for command, *more in (["evaluate"], ["report"], ["detect", tmp_path / "x.npy"]):
        code, _, errors = npradar_cli(command, tmp_path, *more, *flags)
        assert code == 0, errors
    assert (tmp_path / "model.npz").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 6}, "format version 6"),
        ({"record": np.array([{}])}, "pickled"),
        ({"record": "{}"}, "damaged"),
        ({"theta": np.ones(3)}, "damaged"),
        ({"waveform": np.full(3, np.nan)}, "finite"),
    ],
)
def test_damaged_designs(tmp_path, change, message):
    np.savez(tmp_path / "model.npz", **dict(np.load(FIXTURES / "design-v1-paper.npz")) | change)
    with pytest.raises(InputError, match=message):
        npradar.load(tmp_path)


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_later_versions_open_whole(tmp_path, version):
    """Each has what its version added: see FORMAT_VERSION."""
    path = FIXTURES / f"design-v{version}.npz"
    expected = json.loads(path.with_suffix(".json").read_text())
    (tmp_path / "model.npz").write_bytes(model_bytes(npradar.load(path)))
    assert np.load(tmp_path / "model.npz")["format_version"] == 5
    for design in (npradar.load(path), npradar.load(tmp_path)):
        z = np.arange(6).reshape(2, 3) * (1 - 0.5j) * expected.get("gain", 1)
        np.testing.assert_allclose(design.score(z), expected["scores"], rtol=1e-5)
        assert design.threshold == expected["threshold"]
        settings = json.loads(json.dumps(describe(design)))
        assert settings == expected.get("settings", settings)


def test_a_report_has_the_fields_of_its_version_and_of_the_one_before(tmp_path, no_picture):
    first, second = (json.loads((FIXTURES / f"report-v{v}.json").read_text()) for v in (1, 2))
    report = save(optimum_design(Scenario(2), pfa=0.05), tmp_path)
    assert report["format_version"] == second["format_version"]
    assert report.keys() == second.keys() > first.keys()
    for old in (first, second):
        assert report["pd"] == pytest.approx(old["pd"], abs=np.ptp(old["pd_interval"]))


@pytest.fixture
def designs(monkeypatch):
    """Two designs, with a quick report that says whose it is."""
    monkeypatch.setattr(
        storage, "make_report", lambda d: ({"seed": d.seed, "warnings": []}, bytes([d.seed]))
    )
    design = npradar.load(FIXTURES / "design-v1-paper.npz")
    return replace(design, seed=1), replace(design, seed=2, waveform=-design.waveform)


def owners(folder):
    """Whose design each file belongs to."""
    design = npradar.load(folder)
    np.testing.assert_array_equal(read_waveform(folder / "waveform.csv"), design.waveform)
    report = json.loads((folder / "report.json").read_text())
    return {design.seed, report["seed"], (folder / "report.png").read_bytes()[0]}


@pytest.mark.parametrize("stop", [KeyboardInterrupt, InputError])
def test_a_stopped_report_leaves_the_design_and_no_stale_report(
    tmp_path, designs, monkeypatch, stop
):
    def stopped(design):
        raise stop

    save(designs[0], tmp_path)
    with pytest.raises(InputError, match="already holds"):
        save(designs[1], tmp_path)
    monkeypatch.setattr(storage, "make_report", stopped)
    with pytest.raises(stop, match=r"the design is kept.*npradar report"):
        save(designs[1], tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.npz", "waveform.csv"]
    assert npradar.load(tmp_path).seed == 2


def test_a_design_that_cannot_be_written_leaves_the_old_one_whole(tmp_path, designs, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    save(designs[0], tmp_path)
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save(designs[1], tmp_path, overwrite=True)
    assert owners(tmp_path) == {1}


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
def test_overwriting_keeps_every_files_mode_and_link(tmp_path, designs):
    out = tmp_path / "out"
    save(designs[0], out)
    (out / "report.json").rename(tmp_path / "linked.json")
    (out / "report.json").symlink_to(tmp_path / "linked.json")
    for name in storage.FILES:
        (out / name).chmod(0o640)
    save(designs[1], out, overwrite=True)
    assert {(out / name).stat().st_mode & 0o777 for name in storage.FILES} == {0o640}
    assert (owners(out), (out / "report.json").is_symlink()) == ({2}, True)
