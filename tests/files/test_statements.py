"""What a file says about itself: its sample rate, its gaps and its missing values."""

import json
import shutil
import tarfile

import numpy as np
import pytest

from npradar import InputError
from npradar.files import read_clutter, read_sample_rate, read_waveform

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

X = np.random.default_rng(0).normal(0, 40, 120).round().view(complex)  # 60 samples


@pytest.fixture
def record(write):
    def save(samples=X, rate=1e6, **captures):
        about = {"core:datatype": "cf32_le"} | ({"core:sample_rate": rate} if rate else {})
        rows = [
            {f"core:{key}": value for key, value in zip(captures, row, strict=True)}
            for row in zip(*captures.values(), strict=True)
        ]
        write("r.sigmf-data", samples.astype("<c8").tobytes())
        return write("r.sigmf-meta", json.dumps({"global": about, "captures": rows}))

    return save


def times(*seconds):
    return [f"2026-01-01T12:00:{text}Z" for text in seconds]


def test_a_sample_rate_must_be_the_chip_rate(record, write):
    path = record(rate=2e7)
    assert read_sample_rate(path) == 2e7
    assert read_sample_rate(write("x.npy", X)) is None
    for reader in (read_waveform, read_clutter):
        np.testing.assert_array_equal(reader(path, chip_rate=2e7 + 1).ravel(), X)
        with pytest.raises(InputError, match=r"sample rate is 20,000,000 Hz.* 10,000,000 Hz"):
            reader(path, chip_rate=1e7)


@pytest.mark.parametrize(
    ("captures", "pulses"),
    [
        ({}, 1),
        ({"frequency": [1e9, 2e9, 3e9]}, 1),
        ({"global_index": [500, 520, 540]}, 1),
        ({"global_index": [0, 900, 1800]}, 3),
        ({"datetime": times("00", "00.00002", "00.000040000")}, 1),
        ({"datetime": times("00", "00", "00")}, 1),
        ({"datetime": times("00.000", "00.001", "00.002")}, 3),
        ({"datetime": times("00", "01", "02")}, 3),
        ({"datetime": times("00.0", "00.000025", "00.000050")}, 3),
        ({"datetime": times("00.1", "00.2", "00.3"), "global_index": [0, 20, 40]}, 1),
    ],
)
def test_captures_with_gaps_between_them_are_pulses(record, captures, pulses):
    path = record(sample_start=[0, 20, 40], **captures)
    np.testing.assert_array_equal(read_clutter(path), X.reshape(pulses, -1))


def test_no_pulse_runs_across_a_gap(record):
    path = record(sample_start=[0, 20], global_index=[0, 900])
    np.testing.assert_array_equal(read_clutter(path, cells=10), X.reshape(6, 10))
    for cells in (None, 30):
        with pytest.raises(InputError, match=r"2 captures with gaps.* 20 and 40 samples"):
            read_clutter(path, cells=cells)
    with pytest.raises(InputError, match="not one pulse"):
        read_waveform(path)


@pytest.mark.parametrize(
    ("packing", "ending"), [("tar", ""), ("gztar", ".gz"), ("xztar", ".xz"), ("zip", ".zip")]
)
def test_archives(record, tmp_path, packing, ending):
    (inner := tmp_path / "r").mkdir()
    for suffix in (".sigmf-meta", ".sigmf-data"):
        shutil.copy(record().with_suffix(suffix), inner)
        (inner / f"._r{suffix}").write_bytes(b"\0\5\26\7")  # as macOS adds
    packed = shutil.make_archive(tmp_path / "a", packing, tmp_path, "r")
    path = shutil.copy(packed, tmp_path / f"r.sigmf{ending}")
    np.testing.assert_array_equal(read_waveform(path), X)
    assert read_sample_rate(path) == 1e6


def test_an_archive_with_a_wrong_checksum_is_refused(record, tmp_path):
    with tarfile.open(path := tmp_path / "r.sigmf.gz", "w:gz") as archive:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            archive.add(record().with_suffix(suffix), f"r{suffix}")
    path.write_bytes(path.read_bytes()[:-8] + bytes(8))
    with pytest.raises(InputError, match="damaged"):
        read_waveform(path)


ROWS = "".join(f"{z.real},{z.imag}\n" for z in X)


def timed(name, step):
    return f"{name},I,Q\n" + "".join(
        f"{n * step:.4g},{row}\n" for n, row in enumerate(ROWS.split())
    )


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("x.mat", {"x": X, "Fs": 2e7}),
        ("x.mat", {"x": X, "params": {"fs": 20}}),  # in megahertz
        ("x.mat", {"rx": {"x": X, "fs": 2e7}, "tx": {"fs": 1e7}}),
        ("x.npz", {"x": X, "sample_rate_MHz": 20}),
        ("x.json", json.dumps({"I": list(X.real), "Q": list(X.imag), "sampleRate": "20 MHz"})),
        ("x.csv", f"# fs = 20 MHz\nI,Q\n{ROWS}"),
        ("x.csv", f'Sample rate (Hz),"20,000,000"\nI,Q\n{ROWS}'),
        ("x.csv", "I,Q,fs\n" + ROWS.replace("\n", ",2e7\n")),
        ("x.csv", f"# sampled at 20 MHz\nI,Q\n{ROWS}"),
        ("x.csv", f"Sample interval (ns),50\nI,Q\n{ROWS}"),
        ("x.csv", timed("Time (s)", 5e-8)),
        ("x.csv", timed("t [µs]", 0.05)),
        ("x.npz", {"x": X, "time_ns": 50 * np.arange(60)}),
        ("x.npz", {"x": X, "fsamp": 2e7}),
        ("x.npz", {"x": X, "samples_per_second": 2e7}),
    ],
    ids=range(15),
)
def test_another_sample_rate_is_refused_in_every_format(write, name, contents):
    path = write(name, contents)
    for chip_rate in (None, 2e7):
        np.testing.assert_array_equal(read_clutter(path, chip_rate=chip_rate), [X])
    with pytest.raises(InputError, match=r"its sample rate is 20.* chip rate is 10,000,000 Hz"):
        read_clutter(path, chip_rate=1e7)


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("x.csv", timed("time", 0.05)),
        ("x.csv", f"XDelta,5e-8\nI,Q\n{ROWS}"),
        ("x.mat", {"x": X, "t": 5e-8 * np.arange(60)}),
        ("x.mat", {"I": X.real, "Q": X.imag, "dt": 5e-8}),
    ],
    ids=range(4),
)
def test_a_time_step_with_no_unit_raises_a_doubt(write, settle, name, contents):
    path = write(name, contents)
    np.testing.assert_array_equal(read_waveform(path, chip_rate=2e7), X)
    with pytest.raises(InputError, match="sample rate may not be the chip rate") as caught:
        read_waveform(path, chip_rate=1e7)
    assert settle(caught.value, read_waveform, path, X, chip_rate=1e7)


def test_rounded_times_counters_and_the_times_of_pulses_contradict_nothing(write):
    for text in (timed("time_us", 1 / 3), timed("t", 1), f"# -fs/2 to fs/2, fs = 4*B\nI,Q\n{ROWS}"):
        np.testing.assert_array_equal(read_waveform(write("x.csv", text), chip_rate=3e6), X)
    for matrix in (X.reshape(6, 10), X[:36].reshape(6, 6)):
        path = write("x.npz", {"x": matrix, "time_s": np.arange(6) / 1e3})
        np.testing.assert_array_equal(read_clutter(path, chip_rate=3e6), matrix)


def test_the_time_in_a_long_table_is_taken_along_a_pulse(write):
    rows = (f"{n % 6},{n // 6 * 50},{row}" for n, row in enumerate(ROWS.split()))
    path = write("x.csv", "\n".join(["pulse,time_ns,I,Q", *rows]))
    np.testing.assert_array_equal(read_clutter(path, chip_rate=2e7), X.reshape(10, 6).T)
    with pytest.raises(InputError, match="20,000,000 Hz, by the step of 'time_ns'"):
        read_clutter(path, chip_rate=1e7)


def test_an_archive_with_a_recording_in_each_of_two_folders_is_refused(record, tmp_path):
    with tarfile.open(path := tmp_path / "r.sigmf", "w") as archive:
        for name in ("hh/r.sigmf-meta", "hh/r.sigmf-data", "vv/r.sigmf-meta", "vv/r.sigmf-data"):
            archive.add(record().with_name(name[3:]), name)
    with pytest.raises(InputError, match="2 recordings"):
        read_waveform(path)


def test_extensions_offsets_and_headers(write):
    def read(data, captures=(), **settings):
        about = {f"core:{key}": value for key, value in settings.items()}
        meta = {"global": about | {"core:datatype": "cf32_le"}, "captures": captures}
        write("r.sigmf-data", data)
        return read_waveform(write("r.sigmf-meta", json.dumps(meta)))

    data = X.astype("<c8").tobytes()
    np.testing.assert_array_equal(read(data, extensions=[{"name": "a", "optional": True}]), X)
    with pytest.raises(InputError, match="extension 'packing'"):
        read(data, extensions=[{"name": "packing", "optional": False}])
    for first in (0, 1000):  # The captures may count from this file's start, or the recording's.
        captures = [{"core:sample_start": first + n, "core:header_bytes": 2} for n in (0, 8)]
        framed = b"ab" + data[:64] + b"cd" + data[64:]
        np.testing.assert_array_equal(read(framed, captures, offset=1000), X)


@pytest.fixture
def netcdf(needs, folder):
    """Save I and Q with some attributes, and with ``mark`` in place of sample 7."""
    needs("h5py")
    import h5py

    def save(dtype, mark=None, fillvalue=None, **attributes):
        with h5py.File(folder / "x.nc", "w") as file:
            is_joined = np.dtype(dtype).kind == "c"
            for name, part in ({"x": X} if is_joined else {"I": X.real, "Q": X.imag}).items():
                data = (part if is_joined or dtype[0] == "f" else part.astype(int)).astype(dtype)
                data[7] = data[7] if mark is None else mark
                file.create_dataset(name, data=data, fillvalue=fillvalue).attrs.update(attributes)
        return folder / "x.nc"

    return save


@pytest.mark.parametrize(
    ("dtype", "mark", "attributes"),
    [
        ("i2", -32768, {"_FillValue": np.int16(-32768), "scale_factor": 0.001}),
        ("i2", 555, {"missing_value": [444, 555], "add_offset": 0.5}),
        ("f4", -999.9, {"missing_value": -999.9}),
        ("f8", -999, {"missing_value": "-999"}),
        ("c8", -999, {"_FillValue": np.complex64(-999)}),
        ("i2", 555, {"valid_range": np.int16([-500, 500]), "scale_factor": 0.1}),
        ("i2", 555, {"valid_max": 50.0, "scale_factor": 0.1}),
    ],
)
def test_a_missing_sample_is_refused(netcdf, dtype, mark, attributes):
    meant = X * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0) * (1 + 1j)
    np.testing.assert_allclose(read_clutter(netcdf(dtype, **attributes)), [meant])
    with pytest.raises(InputError, match=r"marks 1 of its values as missing.* \[7\]"):
        read_clutter(netcdf(dtype, mark, **attributes))


def test_other_attributes(netcdf):
    assert read_clutter(netcdf("i2", 0, _FillValue=0))[0, 7] == 0
    np.testing.assert_array_equal(read_clutter(netcdf("i2", scale_factor=np.int16(900))), [900 * X])
    np.testing.assert_array_equal(read_clutter(netcdf("u2", _Unsigned="false")), [X])
    unsigned = read_waveform(netcdf("i2", _Unsigned="true", add_offset=-1.0), form="iq")
    np.testing.assert_array_equal(unsigned.real, X.real % 2**16 - 1)
    with pytest.raises(InputError, match="as missing"):
        read_clutter(netcdf("i2", 555, fillvalue=555, scale_factor=0.1))
    with pytest.raises(InputError, match="as missing"):  # netCDF's default has no attribute
        read_clutter(netcdf("i2", -32767, fillvalue=-32767, DIMENSION_LIST=0))
    with pytest.raises(InputError, match="its sample rate is 20,000,000"):
        read_clutter(netcdf("i2", sample_rate=2e7), chip_rate=1e7)


@pytest.mark.slow
def test_the_commands_heed_a_sample_rate(record, npradar_cli, tmp_path):
    barker, out = np.array([1, 1, 1, -1, 1]), tmp_path / "design"
    assert npradar_cli("evaluate", record(barker), "--rho", 0, "--pfa", 0.05, "--out", out)[0] == 0
    x = np.random.default_rng(0).normal(size=(600, 2)) @ [1, 1j]
    x[300:305] += 10 * barker
    (found,) = json.loads(npradar_cli("detect", out, record(x), "--pfa", 1e-6, "--json")[1])[
        "detections"
    ]
    assert found["range_m"] == pytest.approx(300 * 149.896, rel=1e-5)
    faster = record(x, rate=2e6)
    for command in [
        ("detect", out, faster),
        ("evaluate", faster, "--chip-rate", 1e6),
        ("evaluate", out, "--clutter-file", faster, "--clutter-cells", 30),
        ("optimum", "--chip-rate", 1e6, "--clutter-file", faster, "--out", tmp_path / "other"),
    ]:
        code, _, error = npradar_cli(*command)
        assert code == 2
        assert "its sample rate is 2,000,000 Hz" in error
