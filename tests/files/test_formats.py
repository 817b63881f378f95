"""NumPy, MAT, HDF5, raw and SigMF files, and the limits on what is loaded from them."""

import bz2
import hashlib
import io
import json
import lzma
import struct
import subprocess
import sys
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from npradar import InputError
from npradar.files import read_clutter, read_waveform
from npradar.files.named_arrays import list_arrays, read_arrays

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

Y = np.array([5 + 20j, -12 - 5j, 30 + 0j])
PAIRS = Y.view(float)
MATRIX = np.array([Y, 1j * Y[::-1], -Y, Y.conj()])


def records(*names, dtype="<i2", of=Y):
    return np.rec.fromarrays([of.real, of.imag], [(name, dtype) for name in names]).view(np.ndarray)


def mat_bytes(variables, **options):
    savemat(buffer := io.BytesIO(), variables, **options)
    return buffer.getvalue()


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_array(array_class, name, shape, *rest):
    """A MAT v5 array, as SciPy cannot write objects or headers that promise too much."""
    dimensions = element(5, struct.pack("<2i", *shape)) if shape else b""
    flags = element(6, struct.pack("<II", array_class, 0))
    return element(14, b"".join([flags, dimensions, element(1, name), *rest]))


def matlab_string(name):
    handle = mat_array(13, b"", (1, 1), element(6, bytes(4)))
    return mat_array(17, name, None, element(1, b"MCOS"), element(1, b"string"), handle)


def compressed_struct(name, **fields):
    names = b"".join(field.encode().ljust(8, b"\0") for field in fields)
    parts = element(5, struct.pack("<i", 8)), element(1, names), *fields.values()
    data = zlib.compress(mat_array(2, name, (1, 1), *parts))
    return struct.pack("<II", 15, len(data)) + data


def huge_npz():
    """A tiny file whose header promises a terabyte, beside a small array."""
    header, buffer = io.BytesIO(), io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": (2**37,)}
    np.lib.format.write_array_header_1_0(header, fields)
    np.savez(buffer, y=Y)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("huge.npy", header.getvalue())
    return buffer.getvalue()


def npy_bytes(array, version=None):
    np.lib.format.write_array(buffer := io.BytesIO(), array, version)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


GOOD = [
    ("y.npy", npy_bytes(records("信号_re", "信号_im"), (3, 0))),
    ("y.npy", npy_bytes(records("é_re", "é_im"), (2, 0))),
    ("y.npz", zipped({"y.npy": npy_bytes(Y), "__MACOSX/._y.npy": b"\0\5\26\7"})),
    ("y.json", json.dumps([f"complex({z.real}, {z.imag})" for z in Y])),
    ("y.npy", Y),
    ("y.npy", Y[None].astype(">c8")),
    ("y.npy", np.c_[Y.real, Y.imag]),
    ("phase.v2.npy", np.array([Y.real, Y.imag])),
    ("y.npy", records("I", "Q")),
    ("y.npy", np.rec.fromarrays([range(3), Y.imag, Y.real], names="n,q,i").view(np.ndarray)),
    ("y.v2.npy", records("Ihh", "Qhh")),
    ("y.npz", {"pulse": Y, "fs": 2e5, "t": np.arange(3.0), "settings": np.array([{}])}),
    ("y.npz", {"x_im": Y.imag, "x_re": Y.real}),
    ("y.mat", {"pulse": Y[:, None], "note": "text", "mask": sparse.csc_array((10**5, 10**4))}),
    ("y.mat", {"I": Y.real, "Q": Y.imag, "fs": 2e5}),
    ("y.mat", {"radar": {"name": "a", "tx": {"pulse": Y}, "fs": 2e5}}),
    ("y.mat", {"c": np.array(["title", Y], object)}),
    ("y.mat", mat_bytes({"t": np.arange(3.0), "name": "a", "y": Y}, format="4")),
    ("y.mat", mat_bytes({"y": Y}) + matlab_string(b"a") + matlab_string(b"b")),
    ("y.mat", " 5.0e+00 2.0e+01\n -1.2e+01 -5.0e+00\n 3.0e+01 0.0e+00\n"),
    ("y.dat", mat_bytes({"y": Y})),
    ("y.json", json.dumps({"real": list(Y.real), "imag": list(Y.imag)})),
    ("y.CF32", Y.astype("<c8").tobytes()),
    ("y.cfile", Y.astype("<c8").tobytes()),
    ("y.fc32", Y.astype("<c8").tobytes()),
    ("y.fc64", Y.astype("<c16").tobytes()),
    ("y.sc16", PAIRS.astype("<i2").tobytes()),
    ("y.cs8", PAIRS.astype("i1").tobytes()),
    ("y.cu8", (PAIRS + 128).astype("u1").tobytes()),
]


@pytest.mark.parametrize(("name", "contents"), GOOD, ids=[name for name, _ in GOOD])
def test_binary_waveforms(write, name, contents):
    np.testing.assert_array_equal(read_waveform(write(name, contents)), Y)


COMPRESSED = mat_bytes({"y": Y}, do_compression=True)
BAD = [
    ("y.cf32", (Y / 7).tobytes(), "make no sense as cf32"),
    ("y.cf32", np.arange(1, 9, dtype="<i2").tobytes(), "make no sense as cf32"),
    ("y.cf32", bytes(12), "cut short"),
    ("y.dat", PAIRS.astype("<i2").tobytes(), "sample type with --as"),
    ("y.bin", bytes(range(120, 140)), "sample type with .* --as rf32"),
    ("y.sigmf-data", PAIRS.tobytes(), "no SigMF metadata"),
    ("y.npy", np.array([{}]), "pickled"),
    ("y.npy", b"\x93NUMPY\x01\x00", "cut short"),
    ("y.mat", b"MATLAB 5.0 MAT-file" + bytes(50), "cut short"),
    ("y.mat", COMPRESSED[:-5], "cut short"),
    ("y.mat", COMPRESSED[:-1] + bytes([COMPRESSED[-1] ^ 1]), "damaged"),
    ("y.mat", mat_bytes({}) + matlab_string(b"a"), "'a' is a MATLAB object"),
    ("y.mat", b"# Created by Octave 7", "Octave's own text .* save -v7"),
    ("y.dat", b"Octave-1-L\0", "Octave's own binary .* save -v7"),
    ("y.cf32", b"CDF\1" + bytes(12), "netCDF"),
    ("y.cf32", lzma.compress(PAIRS.tobytes()), "compressed with xz"),
    ("y.cf32", bz2.compress(PAIRS.tobytes()), "compressed with bzip2"),
    ("y.sigmf.zst", b"\x28\xb5\x2f\xfd" + bytes(12), "compressed with Zstandard"),
    ("y.tar", tarfile.TarInfo("r.sigmf-meta").tobuf(), "tar archive"),
    ("y.zip", zipped({"r.sigmf-meta": b"{}"}), "zip archive .* unpack"),
    ("y.json", '{"y": [1, 1, -1], "y": [1, -1, 1]}', "given twice"),
    ("y.json", '{"I": [1, null], "Q": [1, -1]}', "missing"),
    ("y.wav", b"RIFF" + bytes(12), "WAV"),
]


@pytest.mark.parametrize(("name", "contents", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_files_are_refused_with_the_cause(write, name, contents, message):
    with pytest.raises(InputError, match=f"cannot read .*{name}: .*{message}"):
        read_waveform(write(name, contents))


def test_raw_samples_of_a_stated_or_doubtful_type(write):
    path = write("y.dat", PAIRS.astype(">i2").tobytes())
    np.testing.assert_array_equal(read_waveform(path, form="ci16_be"), Y)
    np.testing.assert_array_equal(read_waveform(path, form="ri16_be,interleaved"), Y)
    for name, samples, likely in [("y.sc16", Y.astype("<c8"), "cf32"), ("y.cf32", Y, "cf64")]:
        with pytest.raises(InputError, match=f"make no sense.* --as {likely}"):
            read_waveform(path := write(name, samples.tobytes()))
        np.testing.assert_array_equal(read_waveform(path, form=likely), Y)
    real = write("y.bin", PAIRS.astype("<f4").tobytes())
    np.testing.assert_array_equal(read_waveform(real, form="rf32"), PAIRS)


def test_the_limit_counts_what_is_loaded(write):
    small = mat_array(6, b"", (1, 3), element(9, struct.pack("<3d", 1, 1, -1)))
    huge = mat_array(6, b"", (2**15, 2**15), element(9, b""))  # loading it would fail
    data = compressed_struct(b"s", huge=huge, title=matlab_string(b""), y=small)
    mat = write("a.mat", mat_bytes({}) + data)
    assert list_arrays(mat) == ["s.huge", "s.title", "s.y"]
    assert read_arrays(mat, 3, lambda name: name == "s.y")["s.y"].tolist() == [[1, 1, -1]]
    with pytest.raises(InputError, match="the limit is 2"):
        read_arrays(mat, 2, lambda name: name == "s.y")
    for path in (mat, write("a.npz", huge_npz())):
        assert len(read_waveform(path, ["y"])) == 3
        with pytest.raises(InputError, match="the limit is 16,777,216"):
            read_clutter(path, ["huge"])


@pytest.mark.parametrize(
    ("descr", "shape", "form"),
    [("<c8", (1,), None), ("<f4", (1, 2), None), ("<f4", (2,), "interleaved")],
)
def test_the_limit_counts_complex_samples(write, descr, shape, form):
    """These files end after their header, so one that is within the limit is found cut short."""
    for samples, message in [(2**24, "cut short"), (2**24 + 1, "the limit is")]:
        fields = {"descr": descr, "fortran_order": False, "shape": (samples, *shape)}
        np.lib.format.write_array_header_1_0(header := io.BytesIO(), fields)
        with pytest.raises(InputError, match=message):
            read_clutter(write("c.npy", header.getvalue()), form=form)


def test_sigmf(write, folder):
    def recording(data, capture=(), **settings):
        meta = {
            "global": {f"core:{key}": value for key, value in settings.items()},
            "captures": [{"core:sample_start": n, "core:header_bytes": 3} for n in capture],
        }
        return write("r.sigmf-meta", json.dumps(meta)), write("r.sigmf-data", data)

    data = PAIRS.astype(">i2").tobytes()
    digest = hashlib.sha512(data).hexdigest()
    paths = recording(data, datatype="ci16_be", sha512=digest)
    with tarfile.open(folder / "r.sigmf", "w") as archive:
        for path in paths:
            archive.add(path, f"r/{path.name}")
    for path in (*paths, folder / "r.sigmf"):
        np.testing.assert_array_equal(read_waveform(path), Y)
    with pytest.raises(InputError, match="says ci16_be, not cf32"):
        read_waveform(paths[0], form="cf32")
    with pytest.raises(InputError, match="cut short"):
        read_waveform(recording(data[:-4], datatype="ci16_be", sha512=digest)[0])

    framed = b"abc" + data[:8] + b"def" + data[8:] + b"z"
    meta, _ = recording(framed, (0, 2), datatype="ci16_be", trailing_bytes=1)
    np.testing.assert_array_equal(read_waveform(meta), Y)

    meta, _ = recording(np.c_[-Y, Y].astype("<c8").tobytes(), datatype="cf32_le", num_channels=2)
    np.testing.assert_array_equal(read_waveform(meta, ["channel1"]), Y)
    with pytest.raises(InputError, match="several candidates"):
        read_waveform(meta)


@pytest.fixture
def h5py(needs):
    needs("h5py")
    import h5py

    return h5py


def test_hdf5(h5py, folder):
    with h5py.File(path := folder / "a.h5", "w") as file:
        file["swaths/HH"] = records("r", "i", dtype="<f2", of=MATRIX)
        file["code/values"] = [0, 50, 100]
        file["code/values"].attrs["units"] = "degrees"
        file["title"] = "text"
        file["code/loop"] = file["/"]
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/")
        file.create_dataset("huge", (2**20, 2**20), "f4", chunks=(8, 8))
    np.testing.assert_array_equal(read_clutter(path), MATRIX)
    np.testing.assert_array_equal(read_clutter(path, ["/swaths/HH"]), MATRIX)
    angles = np.angle(read_waveform(path, ["code.values"]), deg=True)
    np.testing.assert_allclose(angles, [0, 50, 100])
    with pytest.raises(InputError, match="the limit is"):
        read_clutter(path, ["huge"])


def test_hdf5_links_within_the_file_are_followed(h5py, folder):
    with h5py.File(path := folder / "b.h5", "w") as file:
        file["run/x"] = Y
        file["latest"] = h5py.SoftLink("/run")
        file["y"] = file["run/x"]
        file["gone"] = h5py.SoftLink("/absent")
    for variables in ([], ["/latest/x"], ["/run/x"], ["y"]):
        np.testing.assert_array_equal(read_waveform(path, variables), Y)


def test_mat_v73_is_stored_transposed(h5py, folder):
    with h5py.File(path := folder / "a.mat", "w", userblock_size=512) as file:

        def add(name, matlab_class, data, **attributes):
            file[name] = data
            file[name].attrs.update(MATLAB_class=np.bytes_(matlab_class), **attributes)
            return file[name]

        add("s/x", "double", records("real", "imag", dtype="<f8", of=MATRIX.T))
        add("title", "char", np.array([[104], [105]], "u2"))
        add("when", "datetime", np.ones((1, 6), "u4"), MATLAB_object_decode=3)
        add("none", "double", np.zeros(2, "u8"), MATLAB_empty=1)
        inner = add("#refs#/a", "double", [[1.0], [1.0], [-1.0]])
        add("c", "cell", np.array([[inner.ref]], h5py.ref_dtype))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    np.testing.assert_array_equal(read_clutter(path), MATRIX)
    arrays = read_arrays(path)
    assert sorted(arrays) == ["c", "none", "s.x", "title", "when"]
    assert (arrays["c"].tolist(), arrays["title"].tolist()) == ([[1, 1, -1]], ["hi"])
    assert (arrays["none"].size, arrays["when"].item()) == (0, "a MATLAB datetime")


def test_hdf5_without_h5py_says_what_to_install(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"HDF5 .* pip install h5py"):
        read_waveform(write("y.cf32", b"\x89HDF\r\n\x1a\n" + bytes(8)))


@pytest.mark.slow
def test_what_octave_writes(needs, h5py, tmp_path):
    needs("octave-cli")
    script = """
        y = [5+20i, -12-5i, 30]; s.note = 'a'; s.c = {1, 'b'}; s.y = y; iq = [real(y); imag(y)]';
        save -v4 v4.mat y; save -v6 v6.mat s; save -v7 v7.mat s; save -ascii ascii.mat iq;
        csvwrite('y.csv', y); f = fopen('y.txt', 'w'); fputs(f, mat2str(y.')); fclose(f);
        save -text text.own y; save -binary binary.own y; save -hdf5 hdf5.own y; save -z zip.own y;
    """
    subprocess.run(["octave-cli", "--eval", script], cwd=tmp_path, check=True, timeout=60)
    paths = list(tmp_path.iterdir())
    assert len(paths) == 10
    for path in paths:
        if path.suffix == ".own":
            with pytest.raises(InputError, match=r"Octave.* save -v7"):
                read_waveform(path)
        else:
            np.testing.assert_array_equal(read_waveform(path), Y)
