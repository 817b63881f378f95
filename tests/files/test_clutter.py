"""The layouts of a matrix of clutter, and what it may hold that is not clutter."""

import json
import warnings

import numpy as np
import pytest

from npradar import InputError
from npradar.cli import inputs
from npradar.cli.arguments import build_parser
from npradar.design import MeasuredScenario, load, save, square_law_design
from npradar.files import read_clutter

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

MATRIX = np.random.default_rng(0).normal(0, 40, (12, 12)).round().view(complex)  # 12 by 6
PLANES = np.array([MATRIX.real, MATRIX.imag])


def text(rows, header="", labels=False):
    lines = (",".join(map(str, [i] * labels + row)) for i, row in enumerate(rows.tolist()))
    return "\n".join([header, *lines])


LAYOUTS = [
    ("c.npy", MATRIX, {}),
    ("c.npy", PLANES, {}),
    ("c.npy", np.moveaxis(PLANES, 0, -1), {"cells": 6}),
    ("c.npy", PLANES[::-1], {"form": "qi"}),
    ("c.npy", MATRIX.T, {"transpose": True, "cells": 6}),
    ("c.npy", np.hstack(PLANES), {"form": "stacked"}),
    ("c.mat", {"Q_data": MATRIX.imag, "I_data": MATRIX.real, "range": np.arange(6)}, {}),
    ("c.npz", {"amplitude": abs(MATRIX), "phase_rad": np.angle(MATRIX)}, {}),
    ("c.cf32", MATRIX.astype("<c8").tobytes(), {"cells": 6}),
    ("c.cf32", MATRIX.T.astype("<c8").tobytes(), {"cells": 6, "transpose": True}),
    ("c.dat", MATRIX.view(float).astype("<i2").tobytes(), {"cells": 6, "form": "sc16"}),
    ("c.csv", text(MATRIX, "# range cells"), {}),
    ("c.csv", text(MATRIX, "0,1,2,3,4,5"), {}),
    ("c.csv", text(MATRIX, ",0,1,2,3,4,5", labels=True), {}),
    ("c.csv", text(MATRIX, ",150.0,157.5,165.0,172.5,180.0,187.5", labels=True), {}),
    ("c.csv", text(MATRIX, "time,a,b,c,d,e,f", labels=True), {}),
    ("c.csv", text(MATRIX, "pulse,c1,c2,c3,c4,c5,c6", labels=True), {}),
    (
        "c.csv",
        text(MATRIX.view(float), ",".join(f"I{n},Q{n}" for n in range(6))),
        {"form": "interleaved"},
    ),
    ("c.csv", text(MATRIX, ",".join(f"fast_time_{n}" for n in range(6))), {}),
    ("c.mat", {"sea_10GHz": MATRIX}, {}),
    ("c.csv", text(MATRIX.view(float)), {"form": "interleaved"}),
    ("c.csv", text(PLANES.reshape(2, -1).T), {"cells": 6}),
    ("c.csv", text(PLANES.reshape(2, -1).T, "n,re,im", labels=True), {"cells": 6}),
]


@pytest.mark.parametrize(("name", "contents", "arguments"), LAYOUTS, ids=range(len(LAYOUTS)))
def test_layouts(write, name, contents, arguments):
    np.testing.assert_allclose(read_clutter(write(name, contents), **arguments), MATRIX)


def test_unmarked_labels_need_a_flag(write):
    path = write("c.csv", text(MATRIX, labels=True))
    with pytest.raises(InputError, match=r"real and rises.* --clutter-as index,complex"):
        read_clutter(path)
    np.testing.assert_array_equal(read_clutter(path, form="index,complex"), MATRIX)


@pytest.mark.parametrize(
    ("contents", "arguments", "message"),
    [
        (MATRIX.ravel(), {"cells": 5}, "do not fill rows of 5"),
        (MATRIX, {"cells": 12}, "--clutter-transpose swaps"),
        (MATRIX.reshape(3, 4, 6), {}, "expected pulses by range cells"),
        (MATRIX.view(float), {}, "--clutter-as interleaved"),
        (abs(MATRIX), {"form": "real"}, "must be complex, or I and Q"),
        (MATRIX + np.where(np.eye(12, 6), np.nan, 0), {}, "6 values are missing or not finite"),
    ],
    ids=range(6),
)
def test_refusals(write, contents, arguments, message):
    with pytest.raises(InputError, match=message):
        read_clutter(write("c.npy", contents), **arguments)


def changed(where, value):
    matrix = MATRIX.copy()
    matrix[where] = value
    return matrix


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (changed((2, 3), -9999), "-9999, which may be a fill value"),
        (changed((2, 3), 9.97e36), "fill value"),
        (MATRIX + 2048 * (1 + 1j), "offset"),
        (MATRIX.real + 0j, "Q is zero"),
        (changed(np.s_[:5, 2], -1 - 1j), "-1-1j recurs"),
        (changed(np.s_[3], -32768 - 32768j), "fill value"),
    ],
    ids=range(6),
)
def test_what_may_not_be_clutter_needs_a_flag(write, contents, message):
    with pytest.raises(InputError, match=f"{message}.* --clutter-as complex"):
        read_clutter(path := write("c.npy", contents))
    np.testing.assert_array_equal(read_clutter(path, form="complex"), contents)


def as_a_model(path, *flags):
    command = ["evaluate", "y", "--chips", "2", "--clutter-file", str(path), *flags]
    return inputs.scenario_from(build_parser().parse_args(command), None).clutter


@pytest.mark.parametrize("where", [np.s_[:, 3:], -1, np.triu_indices(5)], ids=range(3))
def test_zero_padding_can_be_scanned_but_is_no_model_of_clutter(write, where):
    path = write("c.npy", padded := changed(where, 0))
    np.testing.assert_array_equal(read_clutter(path), padded)
    with pytest.raises(InputError, match=r"padding.* --clutter-as complex"):
        as_a_model(path)
    np.testing.assert_array_equal(as_a_model(path, "--clutter-as", "complex"), padded)
    with pytest.raises(InputError, match=r"padding.* keep_zeros=True"):
        MeasuredScenario(2, clutter=read_clutter(path))


@pytest.mark.slow
def test_a_design_whose_clutter_has_zeros_opens_again(tmp_path):
    padded = np.pad(np.tile(MATRIX, (4, 20)), [(0, 0), (0, 9)])
    scenario = MeasuredScenario(2, clutter=padded, keep_zeros=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it is little clutter
        save(square_law_design([1, 1j], scenario, pfa=0.1), tmp_path / "design")
        np.testing.assert_array_equal(load(tmp_path / "design").scenario.clutter, padded)


def test_rows_that_are_named_as_range_cells_are_not_taken_for_pulses(write):
    header = ",".join(["range_bin", *(f"pulse{n}" for n in range(12))])
    path = write("c.csv", text(MATRIX.T, header, labels=True))
    with pytest.raises(InputError, match=r"--clutter-transpose.* --clutter-as complex"):
        read_clutter(path)
    np.testing.assert_array_equal(read_clutter(path, transpose=True), MATRIX)
    np.testing.assert_array_equal(read_clutter(path, form="complex"), MATRIX.T)


def test_spiky_or_coarse_clutter_needs_no_flag(write):
    rng = np.random.default_rng(1)
    spiky = rng.weibull(0.5, (40, 50)) * np.exp(2j * np.pi * rng.random((40, 50)))
    coarse = rng.normal(0, 1, (40, 100)).round().view(complex)  # a seventh of it is zero
    clipped = rng.normal(0, 90, (40, 100)).round().clip(-128, 127).view(complex)
    for clutter in (spiky, 1e-20 * spiky, coarse, (3 * spiky).round(), clipped):
        np.testing.assert_array_equal(as_a_model(write("c.npy", clutter)), clutter)


def test_a_row_for_each_pulse_and_cell_may_come_in_any_order(write):
    rows = [[cell, pulse, z.real, z.imag] for (cell, pulse), z in np.ndenumerate(MATRIX.T)]
    path = write("c.csv", text(np.array(rows), "range_bin,pulse,I,Q"))
    np.testing.assert_array_equal(read_clutter(path), MATRIX)
    np.testing.assert_array_equal(read_clutter(path, form="index,index,i,q"), MATRIX)
    with pytest.raises(InputError, match="leave out --clutter-transpose"):
        read_clutter(path, transpose=True)
    with pytest.raises(InputError, match="expected pulses by 12 cells"):
        read_clutter(path, cells=12)
    with pytest.raises(InputError, match="every range cell of every pulse"):
        read_clutter(write("c.csv", text(np.array(rows[6:]), "range_bin,pulse,I,Q")), cells=6)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("chirp_number,chirp_type,sample_index,I,Q", "{p},LONG,{k},{z.real},{z.imag}"),
        ("pulse_type,pulse,sample,value", "LONG,{p},{k},{z}"),
        ("Line,Samples,re,im", "{p},{k},{z.real},{z.imag}"),
        ("pulse,sample,I,Q", "{p},{running},{z.real},{z.imag}"),
        ("sweepNo,time,I,Q", "{p},{k}e-6,{z.real},{z.imag}"),
    ],
)
def test_a_long_table_is_a_matrix(write, header, row):
    rows = [row.format(p=p, k=k, z=z, running=6 * p + k) for (p, k), z in np.ndenumerate(MATRIX)]
    for ordered in (rows, np.random.default_rng(0).permutation(rows)):
        path = write("c.csv", "\n".join([header, *ordered]))
        np.testing.assert_array_equal(read_clutter(path), MATRIX)
    with pytest.raises(InputError, match="every range cell of every pulse"):
        read_clutter(write("c.csv", "\n".join([header, *rows[1:]])))


def test_a_pulse_column_is_enough_unless_it_only_counts_the_rows(write):
    rows = [{"pulse": p, "I": z.real, "Q": z.imag} for (p, _), z in np.ndenumerate(MATRIX)]
    np.testing.assert_array_equal(read_clutter(write("c.json", json.dumps(rows))), MATRIX)
    path = write("c.csv", text(PLANES.reshape(2, -1).T, "pulse,I,Q", labels=True))
    np.testing.assert_array_equal(read_clutter(path), [MATRIX.ravel()])


def test_labels_that_do_not_count_from_zero(write):
    lines = (",".join(map(str, [i, *row])) for i, row in enumerate(MATRIX.tolist(), 100))
    path = write("c.csv", "\n".join([",20,21,22,23,24,25", *lines]))
    np.testing.assert_array_equal(read_clutter(path), MATRIX)
    with pytest.raises(InputError, match="real and rises"):
        read_clutter(write("c.csv", text(MATRIX.T, "1,2,5,7,9,10,12,15,20,30,40,50")))
