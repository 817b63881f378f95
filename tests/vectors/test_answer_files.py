"""Answers among other variables, in HDF5, and in tables with labels."""

import struct

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.special import expit

from npradar.vectors import check_answers, reference_vectors

SUITE = reference_vectors()
TOO_MANY = 2**24 + 1


def answers_of(suite):
    return {name: a for name, a in suite.items() if not name.startswith(("in_", "suite_"))}


def passes_everything(report):
    return {(stage.status, stage.missing) for stage in report.stages} == {("ok", ())}


def matlab_object(name, kind):
    """A variable of MATLAB's opaque class, as it saves a string or a datetime."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))


def test_a_saved_workspace_is_read_for_its_answers_alone(tmp_path):
    others = {"scene": sparse.csc_array((10**5, 10**4)), "log": {"raw": np.zeros(TOO_MANY, "u1")}}
    savemat(path := tmp_path / "a.mat", others | answers_of(SUITE), do_compression=True)
    with path.open("ab") as file:
        file.write(matlab_object("title", "string") + matlab_object("when", "datetime"))
    report = check_answers(path)
    assert passes_everything(report)
    assert report.notes[:4] == tuple(
        f"Ignored {n!r}." for n in ("scene", "log.raw", "title", "when")
    )


def test_an_answer_that_is_a_matlab_string_fails(tmp_path):
    savemat(path := tmp_path / "a.mat", {"elu_y": SUITE["elu_y"]})
    path.write_bytes(path.read_bytes() + matlab_object("elu_dx", "string"))
    assert "elu_dx is not an array of numbers" in check_answers(path).first_failure.message


def test_an_answer_over_the_limit_is_refused_even_inside_a_struct(tmp_path, npradar_cli):
    savemat(tmp_path / "a.mat", {"o": {"elu_y": np.zeros(TOO_MANY, "u1")}}, do_compression=True)
    code, _, error = npradar_cli("check", tmp_path / "a.mat")
    assert code == 2
    assert "'o.elu_y'" in error
    assert "the limit is 16,777,216" in error


def test_mat_v73_keeps_its_matrices_the_right_way_round(tmp_path, needs):
    needs("h5py")
    import h5py

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, array in answers_of(SUITE).items():
            stored = np.atleast_2d(array).T.copy()  # MATLAB's order, and its pairs for complex
            if stored.dtype.kind == "c":
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            file.create_dataset(f"o/{name}", data=stored).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
        file["o"].attrs["MATLAB_class"] = np.bytes_("struct")
        file.create_dataset("scene", (10**5, 10**5), "f8")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert passes_everything(check_answers(path))


@pytest.mark.parametrize(
    ("corner", "header", "index"),
    [("", 0, 0), (None, 0, None), (None, None, 0), (None, None, 1), ("row", None, 1)],
    ids=["pandas", "no index", "no header", "from 1", "named columns"],
)
@pytest.mark.parametrize(
    ("chips", "width"),
    [(1, 2), *(pytest.param(*s, marks=pytest.mark.slow) for s in [(3, 4), (8, 1)])],
)
def test_row_and_column_labels_are_left_out(tmp_path, corner, header, index, chips, width):
    for name, array in answers_of(reference_vectors(chips=chips, width=width)).items():
        rows = array.reshape(len(np.atleast_1d(array)), -1).tolist()
        columns = range(len(rows[0]))
        lines = [row if index is None else [n + index, *row] for n, row in enumerate(rows)]
        if corner:
            lines.insert(0, [corner, *(f"Var{c + 1}" for c in columns)])
        elif header is not None:
            lines.insert(0, [*([] if corner is None else [corner]), *columns])
        text = "\n".join(",".join(map(str, line)) for line in lines)
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    assert passes_everything(check_answers(tmp_path))


@pytest.mark.parametrize("header", ["theta", "alternating_theta_r"])
def test_a_column_headed_theta_is_not_taken_for_phases(tmp_path, header):
    path = tmp_path / "alternating_theta_r.csv"
    np.savetxt(path, SUITE["alternating_theta_r"], header=header, comments="")
    assert check_answers(path).ok


def test_a_first_row_that_is_no_label_is_not_left_out(tmp_path):
    np.savetxt(tmp_path / "elu_y.csv", np.vstack([[0, 1, 2, 4], SUITE["elu_y"]]), delimiter=",")
    assert check_answers(tmp_path).first_failure.causes == ("shape",)
    np.savetxt(tmp_path / "dense_db.csv", np.zeros(4))
    assert check_answers(tmp_path).first_failure.causes == ("zero",)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("added", "graded"),
    [
        ({"dense_y": SUITE["dense_y"] * (1 + 1e-15)}, {"dense": "ok"}),
        ({"dense_y": -SUITE["dense_y"]}, {"dense": "failed"}),
        ({"receiver_p": expit(SUITE["receiver_logits"])}, {"receiver": "ok"}),
        ({"my_answer": SUITE["dense_y"]}, {}),
    ],
)
def test_in_a_copy_of_the_vectors_only_what_was_added_is_graded(tmp_path, suffix, added, graded):
    path = tmp_path / f"copy.{suffix}"
    savemat(path, SUITE | added) if suffix == "mat" else np.savez(path, **SUITE | added)
    report = check_answers(path)
    assert {s.stage: s.status for s in report.stages if s.status != "not checked"} == graded
    assert report.ok == ("ok" in graded.values())
    assert "a copy of the vectors file" in str(report)


def test_the_vectors_file_itself_is_not_taken_for_answers():
    report = check_answers(SUITE)
    assert report.is_vectors_file
    assert "NOTHING OF YOURS WAS GRADED" in str(report)
    assert "23 of 23" not in str(report)


def test_an_exact_answer_saved_beside_the_inputs_is_graded():
    inputs = {name: a for name, a in SUITE.items() if name.startswith("in_")}
    assert check_answers(inputs | {"elu_y": SUITE["elu_y"]}).ok


def test_a_copy_of_vectors_from_another_machine_is_recognised():
    elsewhere = SUITE | {name: a * (1 + 1e-15) for name, a in answers_of(SUITE).items()}
    report = check_answers(elsewhere | {"elu_y": SUITE["elu_y"].astype("f4")})
    assert [stage.stage for stage in report.stages if stage.status == "ok"] == ["elu"]
