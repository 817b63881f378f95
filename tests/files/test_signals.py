import io
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from npradar import InputError
from npradar.files import read_clutter, read_waveform
from npradar.files.atomic import write_atomically

Y = np.array([0.5 + 2j, -1.25 - 0.5j, 3 + 0j])
MATRIX = np.arange(1, 13).reshape(3, 4) * (1 - 0.5j)


def write(path, contents):
    if isinstance(contents, dict):
        savemat(path, contents) if path.suffix == ".mat" else np.savez(path, **contents)
    elif isinstance(contents, np.ndarray):
        np.save(path, contents)
    else:
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n0.5,2\n-1.25,-0.5\n3,0\n",
        "\ufeffMy pulse, take 2\r\n\r\nI;Q\r\n0,5;2\r\n;\r\n-1,25;-0,5\r\n3;0\r\n",
        "2026 pulse export\n0.5 2\n  -1.25   -0.5\n3 0",
        "# imag real\n2 0.5\n-0.5 -1.25\n0 3\n",
        ",Real part,Imag part\n0,0.5,2\n1,-1.25,-0.5\n2,3,0\n",
        '"re","im"\r"0,5","2"\r"-1,25","-0,5"\r"3","0"\r',
        "0.5,2,\n\N{MINUS SIGN}1.25,-5E-1,\n+3,0,\n",
        "real,imag,remarks\n0.5,2,checked\n-1.25,-0.5,\n3,0,last chip\n",
        "0.5,-1.25,3\n2,-0.5,0\n",
        "0.5+2i\n-1.25+-0.5i\n3\n",
        "waveform\n0.5 + 2i\n-1.25 - 0.5i\n3 + 0i\n",
        "0.5 + 2i  -1.25 - 0.5i  3 + 0i",
        " (0.5+2j), (-1.25-0.5j), (3+0j)\n",
        "0,5+2i;-1,25-0,5i;3",
        "0.5\t2\n-1.25\t-0.5\n3\t0\n".encode("utf-16"),
        "Impulsion n\xb0 1 mesur\xe9e\n0.5,2\n-1.25,-0.5\n3,0\n".encode("latin-1"),
    ],
)
def test_text_as_people_save_it(tmp_path, text):
    np.testing.assert_array_equal(read_waveform(write(tmp_path / "y.csv", text)), Y)


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("y.npy", Y),
        ("y.npy", Y[None].astype(">c8")),
        ("y.npy", np.c_[Y.real, Y.imag]),
        ("y.npz", {"pulse": Y, "fs": 2e5, "t": np.arange(3.0)}),
        ("y.npz", {"x_im": Y.imag, "x_re": Y.real}),
        ("y.mat", {"pulse": Y[:, None], "note": "text"}),
        ("y.mat", {"I": Y.real, "Q": Y.imag, "fs": 2e5}),
        ("y.mat", {"radar": {"pulse": Y, "fs": 2e5}}),
        ("y.CF32", Y.astype("<c8").tobytes()),
    ],
)
def test_binary_waveforms(tmp_path, name, contents):
    np.testing.assert_array_equal(read_waveform(write(tmp_path / name, contents)), Y)


def test_a_real_code_and_picking_variables(tmp_path):
    assert read_waveform(write(tmp_path / "barker.txt", "1 1 -1")).tolist() == [1, 1, -1]
    path = write(tmp_path / "y.mat", {"a": 2 * Y, "b": Y, "c": Y.real, "d": Y.imag})
    np.testing.assert_array_equal(read_waveform(path, ["b"]), Y)
    np.testing.assert_array_equal(read_waveform(path, ["c", "d"]), Y)
    with pytest.raises(InputError, match="no numeric variable 'e'"):
        read_waveform(path, ["e"])


def huge_npz():
    """A tiny file whose header promises a terabyte."""
    header, buffer = io.BytesIO(), io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": (2**37,)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("y.npy", header.getvalue())
    return buffer.getvalue()


BAD = [
    ("y.csv", "", "empty"),
    ("y.csv", "real,imag\n", "no numbers"),
    ("y.csv", "1,2\n3,4\n5", "line 3 .* cut short"),
    ("y.csv", "1,2\n3,4\nend of file\n", "line 3"),
    ("y.csv", "1,O.5\n3,4\n5,6", "line 1, column 2: 'O.5'"),
    ("y.csv", "0.5+2x\n3+1i\n", "line 1"),
    ("y.csv", "1,2\n,4\n", "line 2, column 1: the value is missing"),
    ("y.csv", "1,2\nnan,4\n5,6", "not finite, the first at position 2"),
    ("y.csv", "1,2\n3,inf\n5,6", "not finite"),
    ("y.csv", "0.0,0\n0,0\n0,0", "other than zero"),
    ("y.csv", "1,2,3\n4,5,6\n7,8,9", r"shape \(3, 3\)"),
    ("y.csv", "magnitude,phase\n1,2\n3,4\n5,6", "named real and imag"),
    ("y.csv", "real,imag\n1,\n2,\n3,", "line 2, column 2: the value is missing"),
    ("y.csv", "real\n1\n2\n3", "two named real and imag"),
    ("y.csv", "real,imag\n1,2\n3", "line 3, column 2: the value is missing"),
    ("y.csv", "real,imag\n1,5,2,5\n3,5,4,5", "4 values, and the header 2"),
    ("y.csv", "1,2\n#DIV/0!,4\n5,6", "'#DIV/0!' is not a number"),
    ("y.csv", "#N/A\n1+2i\n3", "'#N/A' is not a number"),
    ("y.csv", "1,2\n(3.5),4\n5,6", "line 2, column 1"),
    ("y.csv", "0,5\n-0,5\n1,5", "'-0,5' seems to have a decimal comma"),
    ("y.csv", "0,5\n0,25\n0,5", "seems to have a decimal comma"),
    ("y.csv", "phase\n1\n2\n3", "give two named real"),
    ("y.cf32", (Y / 7).tobytes(), "really little-endian float32"),
    ("y.csv", "0,35\n0,05\n0,5", "decimal comma"),
    ("y.csv", "1.234,5;1\n2;3", "ambiguous"),
    ("y.csv", "0,1\n0.5,0.25\n0.1,0.2\n", "column numbers"),
    ("y.csv", "1,2\n" * 300_000, "the limit is"),
    ("y.csv", bytes(64), "binary"),
    ("y.cf32", bytes(12), "cut short"),
    ("y.npy", np.array([{}]), "pickled"),
    ("y.npy", b"\x93NUMPY\x01\x00", "cut short"),
    ("y.npz", huge_npz(), "the limit is"),
    ("y.npz", {"a": Y, "b": Y}, "several candidates .* --variable"),
    ("y.mat", b"MATLAB 5.0 MAT-file" + bytes(50), "cut short"),
    ("y.mat", b"# Created by Octave 7", "save -v7"),
]


@pytest.mark.parametrize(("name", "contents", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_waveforms_are_refused_with_the_cause(tmp_path, name, contents, message):
    with pytest.raises(InputError, match=f"cannot read .*{name}: .*{message}"):
        read_waveform(write(tmp_path / name, contents))


def test_clutter(tmp_path):
    np.savetxt(tmp_path / "c.txt", MATRIX, header="range cells")
    pairs = "".join(f"{z.real},{z.imag}\n" for z in MATRIX.ravel())
    for path, cells in [
        (tmp_path / "c.txt", None),
        (write(tmp_path / "c.mat", {"I": MATRIX.real, "Q": MATRIX.imag}), None),
        (write(tmp_path / "c.npy", np.stack([MATRIX.real, MATRIX.imag], -1)), None),
        (write(tmp_path / "c.csv", pairs), 4),
        (write(tmp_path / "c.cf32", MATRIX.astype("<c8").tobytes()), 4),
    ]:
        np.testing.assert_array_equal(read_clutter(path, cells=cells), MATRIX)
    with pytest.raises(InputError, match="--clutter-cells"):
        read_clutter(tmp_path / "c.cf32")
    with pytest.raises(InputError, match="do not fill rows of 5"):
        read_clutter(tmp_path / "c.cf32", cells=5)
    with pytest.raises(InputError, match="must be complex"):
        read_clutter(write(tmp_path / "c.npy", MATRIX.real))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = write(tmp_path / "result", "old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
