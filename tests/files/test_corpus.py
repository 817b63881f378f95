"""Files made from a seed: each is read rightly, or refused with a flag that then reads it rightly.

A file is one signal saved by one writer.
"""

import importlib.util
import json

import numpy as np
import pytest
from scipy.io import savemat

from npradar import InputError
from npradar.files import read_clutter, read_waveform

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

BARKER = ["++-", "++-+", "+++-+", "+++--+-", "+++---+--+-", "+++++--++-+-+"]
TITLES = [
    "LFM chirp, linear frequency modulation",
    "Transmit pulse for the X-band trial",
    "fs = 20 MHz, duty cycle: 10%",
    "Azimuth (deg): 45",
    "peak sidelobe level -22 dB",
    "Doppler-tolerant phase code with a flat spectrum",
    "16-bit DAC, look angle 30 deg",
    "exported 2026-03-01",
    "Phase II trial",
]
NAMES = ["y", "x", "s", "u", "tx", "waveform", "pulse", "chirp_5MHz", "sig_20dB", "frank", "data"]
CLUTTER_NAMES = ["clutter", "X", "data", "iq", "sea_10GHz", "hh", "run_30deg", "slow_time_data"]
PART_NAMES = ["I,Q", "real,imag", "re,im", "Real,Imag", "i,q", "I (V),Q (V)", "y_re,y_im"]


def pick(rng, options):
    return options[rng.integers(len(options))]


# The signals


def window(rng, chips):
    hann = np.hanning(chips + 2)[1:-1]
    triangle = np.bartlett(chips + 2)[1:-1]
    return pick(rng, [np.hamming(chips), hann, triangle, np.kaiser(chips, 2.5)])


def binary_code(rng, chips):
    barker = np.array([1.0 if sign == "+" else -1.0 for sign in pick(rng, BARKER)])
    return pick(rng, [barker, rng.choice([1.0, -1.0], chips)])


def polyphase_code(rng, chips):
    k, side, steps = np.arange(chips), max(2, round(chips**0.5)), pick(rng, [4, 8, 256])
    frank = 2 * np.outer(range(side), range(side)).ravel() / side
    psk = (2 * rng.integers(steps, size=chips) + rng.integers(2)) / steps
    return np.exp(1j * np.pi * pick(rng, [frank, k * (k - chips) / chips, psk]))


def chirp(rng, chips):
    k = np.arange(chips) - pick(rng, [0, (chips - 1) / 2])
    return np.exp(1j * np.pi * pick(rng, [1, -1, 0.5, 0.1]) * k**2 / chips)


def tapered_chirp(rng, chips):
    return window(rng, chips) * chirp(rng, chips)


def tapered_code(rng, chips):
    code = binary_code(rng, chips)
    return window(rng, len(code)) * code


def real_chirp(rng, chips):
    """One part of a chirp at baseband, or a chirp on a carrier at a quarter of the sample rate."""
    k = np.arange(chips)
    sweep = pick(rng, [0.5, 0.4, -0.25, 0.1]) * (k - (chips - 1) / 2) ** 2 / chips
    y = pick(rng, [chirp(rng, chips), np.exp(1j * np.pi * (k / 2 + sweep))])
    return pick(rng, [1, window(rng, chips)]) * pick(rng, [y.real, y.imag])


def learned_pulse(rng, chips):
    """Either as rough as noise, or as smooth as the best pulse against correlated clutter is."""
    noise = rng.normal(size=2 * chips).view(complex)
    turn = np.exp(1j * (rng.uniform(0, 7) + rng.normal(0, 0.2) * np.arange(chips)))
    return pick(rng, [noise, window(rng, chips) * turn + 0.02 * noise])


def waveform(rng):
    kinds = [binary_code, tapered_code, polyphase_code, learned_pulse]
    kinds += [chirp, tapered_chirp, real_chirp]
    y = pick(rng, kinds)(rng, pick(rng, [4, 5, 7, 8, 8, 13, 16, 16, 32, 64, 128]))
    peak = y / np.abs(y).max()
    counts = np.round(pick(rng, [127, 2047, 20000]) * peak)
    return pick(rng, [peak, peak, y / np.linalg.norm(y), 5 * peak, counts]) + 0.0


def clutter(rng):
    shape = pick(rng, [(8, 6), (16, 24), (40, 16), (12, 64)])
    speckle = rng.normal(size=(*shape, 2)).view(complex)[..., 0]
    spiky = rng.weibull(pick(rng, [0.5, 1]), shape) * np.exp(1j * np.angle(speckle))
    slowly_changing = speckle[0] + 0.2 * speckle
    z = pick(rng, [speckle, spiky, slowly_changing, speckle / np.arange(1, shape[1] + 1)])
    return pick(rng, [z, z, 1e-4 * z, np.round(200 * z)])


# The writers. Each saves a signal, and returns the file and any arguments that it needs.


def columns(y):
    return np.c_[y.real.ravel(), y.imag.ravel()] if np.iscomplexobj(y) else y[:, None]


def flat(y):
    return {"cells": y.shape[1]} if y.ndim == 2 else {}


def named_columns(rng, y):
    names = pick(rng, PART_NAMES) if np.iscomplexobj(y) else pick(rng, ["code", "amplitude", "y"])
    return dict(zip(names.split(","), columns(y).T, strict=True))


def workspace(rng, y):
    name = pick(rng, CLUTTER_NAMES if y.ndim == 2 else NAMES)
    others = {"fs": 2e7, "t": np.arange(y.shape[-1]) / 2e7}
    if not np.iscomplexobj(y):
        return pick(rng, [{name: y}, {name: y, **others}])
    parts = {"I": y.real, "Q": y.imag}
    derived = {"window": np.hamming(y.shape[-1]), "phase": np.angle(y)}
    return pick(rng, [{name: y}, {name: y, **others}, {name: y, **derived}, parts | others])


def write_frame(path, table, index, sep=","):
    """Write what pandas' ``DataFrame(table).to_csv(path, index=index, sep=sep)`` does."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    lines = [[""] * index + list(table), *([n] * index + list(r) for n, r in enumerate(rows))]
    path.write_text("".join(sep.join(map(str, line)) + "\n" for line in lines))


def numpy_save(rng, y, path):
    pairs = np.stack([y.real, y.imag], pick(rng, [0, -1])) if np.iscomplexobj(y) else y
    np.save(path := path.with_suffix(".npy"), pick(rng, [y, y.astype("c8"), pairs]))
    return path, {}


def numpy_savez(rng, y, path):
    np.savez(path := path.with_suffix(".npz"), **workspace(rng, y))
    return path, {}


def numpy_savetxt(rng, y, path):
    gap = pick(rng, [" ", ",", "\t", ";"])
    header = pick(rng, ["", pick(rng, TITLES), gap.join(named_columns(rng, y))])
    np.savetxt(path, columns(y), pick(rng, ["%.18e", "%.9f", "%g"]), gap, header=header)
    return path, flat(y)


def numpy_savetxt_complex(rng, y, path):
    np.savetxt(path, y + 0j, delimiter=pick(rng, [" ", ","]), header=pick(rng, ["", *TITLES]))
    return path, {}


def numpy_tofile(rng, y, path):
    if np.array_equal(y, y.round()) and np.abs(y).max() < 2**15:
        columns(y + 0j).astype("<i2").tofile(path := path.with_suffix(".sc16"))
    else:
        y.astype("<c8").tofile(path := path.with_suffix(".cf32"))
    return path, flat(y)


def pandas_parts(rng, y, path):
    axis = pick(rng, [{}, {"time": np.arange(y.size) / 2e7}, {"n": np.arange(y.size)}])
    write_frame(path, axis | named_columns(rng, y), pick(rng, [True, False]), pick(rng, ",,;\t"))
    return path, flat(y)


def pandas_complex(rng, y, path):
    prefix = pick(rng, ["", "cell_", "fast_time_", "range_"]) if y.ndim == 2 else None
    names = [pick(rng, NAMES)] if prefix is None else [f"{prefix}{n}" for n in range(y.shape[1])]
    table = dict(zip(names, (y + 0j).reshape(len(y), -1).T, strict=True))
    write_frame(path, table, pick(rng, [True, False]))
    return path, {}


def pandas_unnamed(rng, y, path):
    write_frame(path, dict(enumerate(columns(y).T)), True)
    return path, flat(y)


def pandas_polar(rng, y, path):
    size = pick(rng, [{"amplitude": abs(y)}, {"power": abs(y) ** 2}])
    phase = pick(rng, [{"phase_deg": np.angle(y, True)}, {"phase (rad)": np.angle(y)}])
    table = {name: column.ravel() for name, column in (size | phase).items()}
    write_frame(path, table, pick(rng, [True, False]))
    path.write_text(pick(rng, ["", f"# {pick(rng, TITLES)}\n"]) + path.read_text())
    return path, flat(y)


def pandas_long(rng, y, path):
    names = ["pulse", "range_bin"] if y.ndim == 2 else ["chip"]
    places = dict(zip(names, np.indices(y.shape).reshape(y.ndim, -1), strict=True))
    write_frame(path, places | named_columns(rng, y), False)
    return path, {}


def scipy_savemat(rng, y, path):
    variables = workspace(rng, y)
    variables = pick(rng, [variables, variables, {"radar": variables}])
    savemat(path := path.with_suffix(".mat"), variables, oned_as=pick(rng, ["row", "column"]))
    return path, {}


def h5py_datasets(rng, y, path):
    import h5py

    with h5py.File(path := path.with_suffix(".h5"), "w") as file:
        group = pick(rng, ["", "run1/"])
        for name, value in workspace(rng, y).items():
            file[group + name] = value
    return path, {}


def json_dump(rng, y, path):
    parts = {"real": y.real.tolist(), "imag": y.imag.tolist()}
    (path := path.with_suffix(".json")).write_text(json.dumps(parts))
    return path, {}


def matlab_writematrix(rng, y, path):
    digits = pick(rng, [5, 15])  # csvwrite's, and writematrix's
    number = "{0.real:.{1}g}{0.imag:+.{1}g}i" if np.iscomplexobj(y) else "{0:.{1}g}"
    rows = y if y.ndim == 2 else pick(rng, [y[None], y[:, None]])
    path.write_text("\n".join(",".join(number.format(z, digits) for z in row) for row in rows))
    return path, {}


def matlab_parts(rng, y, path):
    table = pick(rng, [columns(y), columns(y).T])
    fmt, gap = pick(rng, [("%.5g", ","), ("%.15g", ","), ("%16.7e", "")])  # the last: save -ascii
    np.savetxt(path, table, fmt, gap, header=pick(rng, ["", "", *TITLES]), comments="% ")
    return path, flat(y)


def matlab_writetable(rng, y, path):
    names = list(named_columns(rng, y))
    header = ",".join(pick(rng, [names, [f"Var{n + 1}" for n in range(len(names))]]))
    np.savetxt(path, columns(y), "%.15g", ",", header=header, comments="")
    return path, flat(y)


def spreadsheet(rng, y, path):
    np.savetxt(path, columns(y), "%.9g", ";", header=";".join(named_columns(rng, y)), comments="")
    text = path.read_text().replace(".", ",") if np.iscomplexobj(y) else path.read_text()
    path.write_text(text, "utf-8-sig", newline="\r\n")
    return path, flat(y)


WRITERS = [
    *(numpy_save, numpy_savez, numpy_savetxt, numpy_savetxt_complex, numpy_tofile),
    *(pandas_parts, pandas_complex, pandas_unnamed, pandas_polar, pandas_long),
    *(matlab_writematrix, matlab_parts, matlab_writetable, scipy_savemat, json_dump, spreadsheet),
    h5py_datasets,
]


def corpus(folder, count, seed):
    """Each file's reader, path and arguments, and the values that it stands for."""
    for n in range(count):
        rng, writer = np.random.default_rng([seed, n]), WRITERS[n % len(WRITERS)]
        if writer is h5py_datasets and not importlib.util.find_spec("h5py"):
            continue
        reader, y = (read_clutter, clutter(rng)) if n % 5 == 0 else (read_waveform, waveform(rng))
        yield reader, *writer(rng, y, folder / f"{n}-{writer.__name__}.csv"), y


def is_right(values, meant):
    return values.shape == meant.shape and abs(values - meant).max() <= 1e-4 * abs(meant).max()


# These always save complex values, or parts under a header.
NEED_NO_FLAG = ("savetxt_complex", "tofile", "pandas_complex", "pandas_polar", "json_dump")


@pytest.mark.parametrize("count", [200, pytest.param(2000, marks=pytest.mark.slow)])
def test_ordinary_files_are_read_rightly_or_with_an_offered_flag(tmp_path, settle, count):
    refused = 0
    for reader, path, arguments, meant in corpus(tmp_path, count, seed=count):
        try:
            assert is_right(reader(path, **arguments), meant), path
        except InputError as error:
            refused += 1
            assert not path.stem.endswith(NEED_NO_FLAG), error
            assert settle(error, reader, path, meant, **arguments), error
    assert refused <= 0.25 * count


def bare_tables(rng):
    """One waveform in each form that is not I and Q, with the values that each stands for."""
    y = waveform(rng) * np.exp(1j * pick(rng, [0, rng.uniform(0, 7)]))
    y = np.where(abs(y) > 1e-6 * abs(y).max(), y, 1e-3 * abs(y).max())
    code = binary_code(rng, len(y))
    yield "bits", (code + 1) / 2, code
    yield "interleaved", y.view(float), y
    for unit, scale in (("phase-rad", 1), ("phase-deg", 180 / np.pi)):
        phase = scale * pick(rng, [np.angle(y), np.angle(y) % (2 * np.pi), np.unwrap(np.angle(y))])
        yield unit, phase, y / abs(y)
        yield f"mag,{unit}", np.c_[abs(y), phase], y
        yield f"{unit},mag", np.c_[phase, abs(y)], y
        yield f"mag-db,{unit}", np.c_[20 * np.log10(abs(y)), phase], y


@pytest.mark.parametrize("count", [5, pytest.param(150, marks=pytest.mark.slow)])
def test_phases_bits_and_polar_pairs_with_no_header_are_not_misread(tmp_path, count):
    wrong = []
    for n in range(count):
        for form, table, meant in bare_tables(np.random.default_rng([1, n])):
            np.savetxt(path := tmp_path / "y.txt", table)
            try:
                if not is_right(read_waveform(path), meant):
                    wrong.append((n, form))
            except InputError as error:
                assert f"--as {form}" in str(error)
    assert wrong == []
