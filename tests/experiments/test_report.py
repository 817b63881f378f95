"""The table, the figure and the JSON of a sweep."""

import json
from pathlib import Path

import numpy as np
import pytest

from npradar import InputError, plots
from npradar.experiments import LearningTrial, summarize, summary_table, sweep_figure
from npradar.radar import Scenario

T_95 = 4.302653  # Student's t for three trials


def around(mean, **others):
    return [{"pd": mean + step, **others} for step in (-0.1, 0, 0.1)]


@pytest.fixture
def report(new_study, tmp_path, monkeypatch):
    """Reports without drawing, and returns the JSON."""
    monkeypatch.setattr(plots, "render", lambda *_: b"")

    def record(*args, **options):
        new_study().report("r", *args, **options)
        return json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)

    return record


def test_summary_statistics():
    row, half = summarize(around(0.2)), T_95 * 0.1 / 3**0.5
    assert (row["pd"], row["pd_std"]) == pytest.approx((0.2, 0.1))
    assert row["pd_interval"] == pytest.approx([0.2 - half, 0.2 + half], rel=1e-5)
    assert summarize([{"par_db": 0.0}] * 3)["par_db_interval"] == [0, 0]


def test_a_label_is_not_averaged_and_a_table_shows_everything_by_default():
    row = summarize([{"sent": 7, "mine": 1.0}, {"sent": 9, "mine": 1.0}], sent="many")
    assert summary_table("", [row]).splitlines()[4] == "many  1.000 +- 0.000 (0.000)"


@pytest.mark.parametrize("name", ["pd_std", "pd_interval", "trials", "trials_", "other_std"])
def test_a_metric_keeps_a_name_that_we_use(name):
    row = summarize(around(0.5, **{name: 5.0}))
    assert row[name] == 5
    *_, cells, note = summary_table("", [row]).splitlines()
    assert cells == "0.5000 +- 0.2484 (0.1000)  5.000 +- 0.000 (0.000)"
    assert note.endswith("of 3 trials.")


@pytest.mark.parametrize("name", ["loss", "pd", "mine"])
@pytest.mark.parametrize("size", [3e-4, 3e-6, 3e-200, 3e30])
def test_small_and_large_values_keep_their_digits(name, size):
    cell = summary_table("", [summarize([{name: size}] * 2)]).splitlines()[4]
    assert float(cell.split()[0]) == pytest.approx(size, rel=1e-3, abs=0)
    assert len(cell) < 40


@pytest.mark.parametrize("name", [np.inf, np.nan, None, 1j, np.float32(2), Scenario(), (1, np.inf)])
@pytest.mark.slow
def test_a_curve_may_have_any_name(report, name):
    rows = report({1.0: around(0.5), name: around(0.7)}, "limit")["rows"]
    assert [row["pd"] for row in rows] == pytest.approx([0.5, 0.7])
    assert rows[1]["limit"] in (name, str(name))


@pytest.mark.parametrize("order", [1, -1])
def test_numbers_lie_on_the_axis_and_the_other_parameter_becomes_lines(order):
    results = {(n, m)[::order]: around(n / 100 + len(m)) for n in (100, 1, 10) for m in ("a", "bb")}
    rename = {"n": "$N$", "bb": "Ours"}
    (ax,) = sweep_figure(results, ("n", "m")[::order], log="n", rename=rename, mathtext=True).axes
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("$N$", "log", "linear")
    assert [line.get_label() for line in ax.containers] == ["a", "Ours"]
    line, _, (bars,) = ax.containers[1]
    np.testing.assert_allclose(line.get_xydata().astype(float), [[1, 2.01], [10, 2.1], [100, 3]])
    np.testing.assert_allclose(np.ptp(bars.get_segments()[0][:, 1]), 2 * T_95 * 0.1 / 3**0.5, 1e-5)


def test_text_stays_text_unless_mathematics_is_asked_for():
    results = {r"$\nonsense$": around(0.5)}
    assert plots.render(sweep_figure(results), "png")
    with pytest.raises(InputError, match="cannot draw the figure"):
        plots.render(sweep_figure(results, mathtext=True), "png")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"show": ["trace"]}, "cannot show trace.* are pd"),
        ({"label": "pd"}, "both a label and a result"),
        ({"label": ("a", "b")}, "must be a tuple of a, b"),
        ({"log": "curve"}, "needs numbers above 0"),
        ({"log": "x"}, "log can name curve, pd"),
    ],
)
def test_what_cannot_be_drawn_is_named(report, options, said):
    with pytest.raises(InputError, match=said):
        report({0: around(0.5, trace=[1, 2]), 1: around(0.7)}, **options)


def test_the_json_holds_each_trial(report):
    trials = around(0.5, trace=[1, 2])
    record = report({(3, "a"): trials}, ("snr", "method"))
    assert record["results"] == [{"curve": [3, "a"], "trials": trials}]
    assert (record["rows"][0]["snr"], record["rows"][0]["method"]) == (3, "a")


def test_the_json_of_version_1_keeps_its_fields_and_its_numbers(new_study, report):
    released = json.loads((Path(__file__).parents[1] / "fixtures" / "figure-v1.json").read_text())
    results = new_study().run({64: LearningTrial(Scenario(2), iterations=3, batch=64)})
    record = report(results, "batch")
    (row,), (expected,) = record.pop("rows"), released.pop("rows")
    assert released.items() <= record.items()
    assert list(row) == list(expected)
    for key, value in expected.items():  # float32 may round differently on another processor
        assert row[key] == pytest.approx(value, rel=1e-3, abs=1e-4), key


def test_the_axis_of_pd_is_a_probabilitys_unless_it_is_in_percent():
    assert sweep_figure({1: around(0.1), 2: around(0.9)}).axes[0].get_ylim() == (-0.02, 1.02)
    (ax,) = sweep_figure({1: around(80), 2: around(90)}).axes
    low, high = ax.get_ylim()
    assert low < 80 < 90 < high


def test_no_roc_is_dropped_for_sharing_a_name(report):
    results = {name: around(0.5, roc=[0.5] * 38) for name in "ab"}
    with pytest.raises(InputError, match="same name"):
        report(results, rename={"a": "b"})
