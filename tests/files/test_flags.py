"""The command line's flags for files, and the line that says what was read."""

import json

import numpy as np
import pytest

from npradar.cli import inputs
from npradar.cli.arguments import build_parser
from npradar.files import read_clutter


@pytest.mark.slow
def test_evaluate_says_what_it_read_and_as_settles_a_doubt(write, npradar_cli):
    path = write("code.txt", "1 1 0")
    code, _, error = npradar_cli("evaluate", path, "--pfa", 0.5)
    assert code == 2
    assert "--as bits" in error
    code, _, error = npradar_cli("evaluate", path, "--pfa", 0.5, "--as", "bits")
    assert code == 0
    assert error.startswith(f"Read {path}: 1 x 3 numbers as bits (1 is +1, 0 is -1), 3 chips.")


@pytest.mark.slow
def test_evaluate_saves_a_waveform_as_a_design_for_detect(write, npradar_cli, tmp_path):
    code, out, barker = write("code.txt", "+++-+"), tmp_path / "design", np.array([1, 1, 1, -1, 1])
    flags = ["--rho", 0, "--pfa", 0.05, "--chip-rate", 1e6, "--out", out]
    assert npradar_cli("evaluate", code, *flags)[0] == 0
    assert "--force" in npradar_cli("evaluate", code, *flags)[2]
    assert "already a design" in npradar_cli("evaluate", out, "--out", tmp_path / "other")[2]

    x = np.random.default_rng(0).normal(size=(600, 2)) @ [1, 1j]
    x[300:305] += 10 * barker
    printed = npradar_cli("detect", out, write("x.npy", x), "--pfa", 1e-6, "--json")[1]
    (found,) = json.loads(printed)["detections"]
    assert (found["cell"], found["range_m"]) == (300, pytest.approx(300 * 149.896, rel=1e-5))


def test_clutter_flags(write, capsys):
    clutter = np.random.default_rng(0).normal(size=(5, 8)).view(complex)
    path = write("sea.npz", {"hh": clutter.view(float), "vv": clutter})
    flags = ["--clutter-variable", "hh", "--clutter-as", "interleaved", "--clutter-transpose"]
    args = build_parser().parse_args(["evaluate", "y", "--clutter-file", str(path), *flags])
    np.testing.assert_array_equal(inputs.clutter_from(args), clutter.T)
    assert capsys.readouterr().err == (
        f"Read {path}: variable 'hh' as I and Q interleaved, transposed, "
        "4 pulses by 5 range cells.\n"
    )


@pytest.mark.parametrize("flags", [["--clutter-transpose"], ["--clutter-as", "sc16"]])
def test_a_clutter_flag_needs_a_clutter_file(write, npradar_cli, flags):
    code, _, error = npradar_cli("evaluate", write("code.txt", "++-"), *flags)
    assert code == 2
    assert f"{flags[0]} must go with --clutter-file" in error


def test_as_does_not_apply_to_a_saved_design(folder, npradar_cli):
    code, _, error = npradar_cli("evaluate", folder, "--as", "bits")
    assert code == 2
    assert "go with a waveform file" in error


def test_a_flat_record_is_one_range_line_but_no_model_of_clutter(write, npradar_cli):
    line = np.random.default_rng(0).normal(size=80).view(complex)
    path = write("line.npy", line)
    np.testing.assert_array_equal(read_clutter(path), [line])
    code, _, error = npradar_cli("evaluate", write("code.txt", "++-"), "--clutter-file", path)
    assert code == 2
    assert "one record of 40 values" in error
    assert "--clutter-cells" in error
