import json
import subprocess
import sys

import numpy as np
import pytest

import npradar
from npradar.analysis import detection_bound
from npradar.cli.inputs import load_simulator
from npradar.files import read_waveform
from npradar.radar import chirp, gaussian, generator

QUICK = ("--chips", 3, "--pfa", 0.02)
pytestmark = pytest.mark.usefixtures("quick_baselines")


def test_train_then_evaluate_and_report(tmp_path, npradar_cli, monkeypatch):
    limits = ("--max-par-db", 1, "--max-interference-db", "-1e1", "--band", 0.2, 0.3, 2)
    code, out, _ = npradar_cli("train", *QUICK, *limits, "--iterations", 20, "--out", tmp_path)
    report, design = json.loads((tmp_path / "report.json").read_text()), npradar.load(tmp_path)
    assert code == 0
    assert f"{report['pd']:.4f}" in out
    assert report["par_db"] <= 1 + 1e-9
    assert report["interference_db"] <= -10
    assert report["pd_interval"][0] < report["pd"] < report["pd_interval"][1] < report["pd_bound"]
    assert report["pd_bound"] == detection_bound(design.scenario, 0.02)
    assert f"{report['baselines']['chirp, square law']['snr_db_for_pd_90']:.1f} dB" in out
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "waveform.csv").read_text().startswith("real,imag\n")
    np.testing.assert_array_equal(read_waveform(tmp_path / "waveform.csv"), design.waveform)

    again = json.loads(npradar_cli("evaluate", tmp_path, "--json")[1])
    assert again == {key: report[key] for key in again}
    weaker = json.loads(npradar_cli("evaluate", tmp_path / "model.npz", "--snr-db", 3, "--json")[1])
    assert weaker["pd"] < report["pd"] - 0.1
    assert weaker["sinr_db"] == pytest.approx(report["sinr_db"] - 9.5)

    assert "--force" in npradar_cli("report", tmp_path)[2]
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    picture = before[tmp_path / "report.png"]
    monkeypatch.setattr("npradar.design.report.picture.report_png", lambda *_: picture)
    (tmp_path / "report.json").unlink()
    (tmp_path / "waveform.csv").write_text("of another design")
    assert f"npradar report {tmp_path}" in npradar_cli("train", "--out", tmp_path)[2]
    assert npradar_cli("report", tmp_path)[0] == 0
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


SIMULATOR = """
from neighbour import SCENE, Radar

def channel(rng, a, labels):
    print("sending")
    return 1e-4 * SCENE(rng, a, labels)

def broken(rng, a, labels):
    return 1 / 0
"""


@pytest.mark.slow
def test_a_simulator_with_a_sidelobe_limit_and_bands_in_hertz(tmp_path, npradar_cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.chdir(tmp_path)
    file, out = tmp_path / "my $radar$.py", tmp_path / "design"
    file.write_text(SIMULATOR)
    (tmp_path / "neighbour.py").write_text(
        "import os\nfrom npradar.radar import Scenario as Radar\nSCENE = Radar(3)\nos.chdir('..')"
    )
    limits = ("--max-sidelobe-db", -10, "--chip-rate", "1e6", "--band", "-1e5", "2.5e5")
    limits += ("--max-interference-db", -5)
    flags = (*QUICK, *limits, "--transmissions", "3e4", "--out", out.name)
    code, text, said = npradar_cli("train", "--channel", f"{file}:channel", *flags)
    report = json.loads((out / "report.json").read_text())
    assert (code, report["simulator"], report["chip_rate"]) == (0, "my $radar$.py:channel", 1e6)
    assert "to train, 200,000 to calibrate and 2,450,000 to test" in said
    assert f"Training sent {report['transmissions']:,} pulses" in text
    assert report["transmissions"] <= 30_000
    assert report["sidelobe_db"] <= -10
    assert [(band["low"], band["high"]) for band in report["limits"]["bands"]] == [
        (0.9, 1),
        (0, 0.25),
    ]

    (out / "report.png").unlink()
    assert "give it again with --channel" in npradar_cli("report", out)[2]
    code, _, error = npradar_cli("evaluate", out)
    assert (code, "simulator my $radar$.py:channel, which is not saved" in error) == (2, True)
    again = ("--channel", f"{file}:channel", "--json")
    whole = json.loads(npradar_cli("evaluate", out, *again, "--band", "-5e5", "5e5")[1])
    assert (whole["pd"], whole["interference_db"]) == (report["pd"], pytest.approx(0, abs=1e-9))
    fitted = json.loads(npradar_cli("evaluate", out / "waveform.csv", *again, "--pfa", 0.02)[1])
    assert fitted["sinr_db"] == report["sinr_db"]

    for name, message in [
        ("broken", f"ZeroDivisionError at {file}, line 9"),
        ("Radar", "is a class"),
        ("other", "it defines channel, broken"),
    ]:
        code, _, error = npradar_cli("evaluate", out, "--channel", f"{file}:{name}")
        assert (code, message in error) == (2, True)
    file.write_text("def channel(:")
    assert "SyntaxError" in npradar_cli("evaluate", out, *again)[2]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_simulator_whose_name_is_not_utf8_can_be_named_in_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (file := tmp_path / "caf\udce9.py").write_text("def channel(rng, a, labels): ...")
    assert load_simulator(f"{file}:channel", 2).name == r"caf\udce9.py:channel"


def test_ctrl_c_in_training_says_that_nothing_was_kept(tmp_path, npradar_cli, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (file := tmp_path / "stop.py").write_text("def channel(*_): raise KeyboardInterrupt")
    code, _, error = npradar_cli("train", "--channel", f"{file}:channel", "--out", tmp_path / "out")
    assert (code, "nothing was saved" in error, list(tmp_path.iterdir())) == (130, True, [file])


def test_evaluate_a_waveform_file(tmp_path, npradar_cli):
    np.savez(tmp_path / "pulse.npz", a=5 * chirp(4), b=np.ones(4, complex))
    flags = ("evaluate", tmp_path / "pulse.npz", "--variable", "a", "--pfa", 0.02)
    code, _, error = npradar_cli(*flags, "--out", tmp_path / "design")
    assert (code, "--rho 0" in error, (tmp_path / "design").exists()) == (2, True, False)
    code, out, said = npradar_cli(*flags)
    assert code == 0
    assert "the paper's noise" in said
    assert "PAR 0.000 dB" in out
    error = npradar_cli("evaluate", tmp_path / "pulse.npz", "--variable", "a", "--chips", 8)[2]
    assert "has 4 chips, but the scenario has 8" in error


@pytest.mark.slow
def test_measured_clutter_and_overwriting(tmp_path, npradar_cli, monkeypatch):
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
    monkeypatch.setattr("npradar.design.report.picture.report_png", lambda *_: b"")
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
        ("--band 3e6 4e6", "give --chip-rate"),
        ("--max-par-db -1", "max_par_db"),
        ("--max-interference-db 25", "did you mean -25?"),
        ("--max-interference-db 0", "limits nothing"),
        ("--max-sidelobe-db 0", "limits nothing"),
        ("--band 0.1 0.2", "--band alone"),
        ("--recipe paper --chirp-shift 0.2", "chirp_shift has no effect"),
        ("--pfa 1e-9", "pfa"),
        ("--max-sidelobe-db 13", "max_sidelobe_db"),
        ("--chips 2 --max-par-db 0 --max-sidelobe-db -9", "together with sidelobe <= -9 dB"),
        ("--chip-rate 0", "chip_rate"),
        ("--chip-rate 1e6 --band 0 7e5", "high edge in hertz"),
        ("--chip-rate 1e6 --band -0.1 0.1", "looks like cycles per chip"),
        ("--transmissions 1e2", "transmissions must be at least"),
        ("--channel radar.py", "FILE.py:NAME"),
        ("--channel absent.py:f", "no such file"),
        ("--channel absent.py:f --snr-db 3", "--snr-db sets the built-in model"),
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


def test_a_band_is_used_by_a_limit_or_a_penalty(tmp_path, npradar_cli):
    flags = ("train", "--band", 0.1, 0.2, "--iterations", 0, "--out", tmp_path)
    for use in (("--max-interference-db", -9), ("--spectrum-weight", 1)):
        assert "iterations must be" in npradar_cli(*flags, *use)[2]


@pytest.mark.parametrize(
    ("flags", "is_idle"),
    [
        ("--max-interference-db 3 --band 0 0.5 10", False),
        ("--max-interference-db -3 --band 0 0.01", True),
        ("--max-interference-db -15", False),
        ("--max-par-db 9.1", True),
        ("--max-par-db 9", False),
        ("--max-sidelobe-db -0.1", True),
        ("--max-sidelobe-db -0.6", False),
    ],
)
def test_a_limit_that_limits_nothing_is_pointed_out(tmp_path, npradar_cli, flags, is_idle):
    said = npradar_cli("train", *flags.split(), "--iterations", 0, "--out", tmp_path)[2]
    assert ("limits nothing" in said) == is_idle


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
