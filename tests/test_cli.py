import json
import subprocess
import sys

import numpy as np
import pytest

import npradar
from npradar.files import read_waveform
from npradar.radar import chirp, gaussian, generator

QUICK = ("--chips", 3, "--pfa", 0.02)


def test_train_then_evaluate(tmp_path, npradar_cli):
    limits = ("--max-par-db", 1, "--max-interference-db", "-1e1", "--band", 0.2, 0.3, 2)
    code, out, _ = npradar_cli("train", *QUICK, *limits, "--iterations", 20, "--out", tmp_path)
    report, design = json.loads((tmp_path / "report.json").read_text()), npradar.load(tmp_path)
    assert code == 0
    assert f"{report['pd']:.4f}" in out
    assert report["par_db"] <= 1 + 1e-9
    assert report["interference_db"] <= -10
    assert report["pd_interval"][0] < report["pd"] < report["pd_interval"][1] < report["pd_bound"]
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "waveform.csv").read_text().startswith("real,imag\n")
    np.testing.assert_array_equal(read_waveform(tmp_path / "waveform.csv"), design.waveform)

    again = json.loads(npradar_cli("evaluate", tmp_path, "--json")[1])
    assert again == {key: report[key] for key in again}
    weaker = json.loads(npradar_cli("evaluate", tmp_path / "model.npz", "--snr-db", 3, "--json")[1])
    assert weaker["pd"] < report["pd"] - 0.1
    assert weaker["sinr_db"] == pytest.approx(report["sinr_db"] - 9.5)


def test_evaluate_a_waveform_file(tmp_path, npradar_cli):
    np.savez(tmp_path / "pulse.npz", a=5 * chirp(4), b=np.ones(4, complex))
    code, out, _ = npradar_cli("evaluate", tmp_path / "pulse.npz", "--variable", "a", "--pfa", 0.02)
    assert code == 0
    assert "PAR 0.000 dB" in out
    error = npradar_cli("evaluate", tmp_path / "pulse.npz", "--variable", "a", "--chips", 8)[2]
    assert "has 4 chips, but the scenario has 8" in error


def test_measured_clutter_and_overwriting(tmp_path, npradar_cli):
    clutter, out = tmp_path / "clutter.cf32", tmp_path / "new" / "design"
    gaussian(generator(0), (8, 30), np.complex64).tofile(clutter)
    command = ("optimum", *QUICK, "--clutter-file", clutter, "--clutter-cells", 30, "--out", out)
    code, text, warning = npradar_cli(*command)
    assert code == 0
    assert "independent cells" in text
    assert "too little independent clutter data" in warning

    before = (out / "model.npz").read_bytes()
    code, _, error = npradar_cli(*command, "--seed", 1)
    assert (code, (out / "model.npz").read_bytes()) == (2, before)
    assert "--force" in error
    assert npradar_cli(*command, "--seed", 1, "--force")[0] == 0
    clutter.unlink()
    assert npradar.load(out).seed == 1
    assert json.loads(npradar_cli("evaluate", out, "--json")[1])["warnings"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--chips 257", "chips must be an integer from 1 to 256"),
        ("--chips 1000000000", "chips must be an integer from 1 to 256"),
        ("--snr-db nan", "snr_db"),
        ("--clutter-db -10 -12", "1 value or 2K-1"),
        ("--band 0.3", "a low edge, a high edge"),
        ("--band 0.5 0.4", "high edge"),
        ("--max-par-db -1", "max_par_db"),
        ("--pfa 1e-9", "pfa"),
        ("--iterations 0", "iterations"),
        ("--method receiver-only --par-weight 1", "no effect"),
        ("--seed -1", "seed"),
        ("--clutter-file absent.npy", "No such file"),
        ("--clutter-cells 4", "go with --clutter-file"),
        ("--chips 2 --max-interference-db -50", "closest reached"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, npradar_cli, flags, message):
    code, _, error = npradar_cli("train", *flags.split(), "--out", tmp_path / "new" / "design")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in error


def test_an_unwritable_output_is_found_before_training(tmp_path, npradar_cli, monkeypatch):
    monkeypatch.setattr("npradar.design.train_design", pytest.fail)
    (tmp_path / "file").touch()
    for out in (tmp_path / "file", tmp_path / "file" / "design"):
        code, _, error = npradar_cli("train", "--out", out)
        assert code == 2
        assert "cannot write" in error


@pytest.mark.parametrize("args", [["-c", "import npradar"], ["-m", "npradar", "--help"]])
def test_starting_loads_neither_matplotlib_nor_numpy(args):
    result = subprocess.run([sys.executable, "-X", "importtime", *args], capture_output=True)
    assert result.returncode == 0
    assert b"npradar.errors" in result.stderr
    assert b"matplotlib" not in result.stderr
    assert b"numpy" not in result.stderr
