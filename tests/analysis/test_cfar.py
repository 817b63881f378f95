import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from npradar.analysis import cfar
from npradar.radar import gaussian, generator


@pytest.mark.parametrize(("cells", "alpha"), [(8, 12.688), (16, 9.730), (32, 8.580), (64, 8.071)])
def test_cell_averaging_against_its_closed_form(cells, alpha):
    found = cfar.multiplier(5e-4, cells, "mean")
    assert found == pytest.approx(cells * (5e-4 ** (-1 / cells) - 1), rel=1e-10)
    assert found == pytest.approx(alpha, abs=5e-4)


def test_the_order_statistics_multiplier():
    assert cfar.rank(20) == 15
    alpha = cfar.multiplier(1e-3, 20, "ordered")
    # With the 15th smallest cell x, exp(-x) has a beta distribution, and Pfa is E[exp(-x)^alpha].
    assert stats.beta(6, 15).expect(lambda u: u**alpha) == pytest.approx(1e-3, rel=1e-6)
    # The smaller of two cells is exponential with half the mean, so Pfa = 2 / (2 + alpha).
    assert cfar.multiplier(1e-6, 2, "ordered") == pytest.approx(2e6 - 2)


def test_an_unknown_rule_is_not_taken_for_another():
    with pytest.raises(ValueError, match="greatest"):
        cfar.multiplier(1e-3, 20, "greatest")


@pytest.mark.parametrize("rule", ["mean", "ordered"])
@given(st.integers(2, 9), st.integers(0, 5), st.integers(1, 4), st.integers(0, 40))
def test_the_reference_cells_are_the_nearest_beyond_the_guard(rule, cells, guard, spacing, spare):
    window = cfar.Window(cells, rule, guard, spacing)
    M = window.shortest_line + spare
    power = generator(spare).exponential(size=(2, M))
    expected = np.empty_like(power)
    for cell in range(M):
        others = [*range(cell - guard - 1, -1, -spacing), *range(cell + guard + 1, M, spacing)]
        nearest = sorted(others, key=lambda i, cell=cell: (abs(i - cell), -i))[:cells]
        assert len(nearest) == cells
        ordered = np.sort(power[:, nearest])
        expected[:, cell] = ordered.mean(1) if rule == "mean" else ordered[:, cfar.rank(cells) - 1]
    np.testing.assert_allclose(window.level(power), expected, rtol=1e-6)


@pytest.mark.parametrize("rule", cfar.RULES)
def test_a_level_is_the_same_in_a_long_line_as_in_a_piece_of_it(rule):
    window, power = cfar.Window(32, rule, 3, 2), generator(0).exponential(size=40_000) ** 3
    piece = window.level(power[32_700:32_900])  # across the end of a block
    np.testing.assert_allclose(window.level(power)[32_740:32_860], piece[40:-40])


@pytest.mark.parametrize(
    ("left", "right", "level"),
    [
        ([1] * 16, [2] * 16, 1.5),  # uniform: the mean
        ([1] * 16, [4] * 16, 4),  # an edge: the greater side
        ([3] * 16, [1e6] + [50] * 15, 50 / 1.2974),  # a target: the greater 12th of 16
        ([1e6] + [2] * 15, [1e6] * 4 + [1] * 12, 2 / 1.2974),  # targets on both sides: the same
    ],
)
def test_the_switching_rules_cases(left, right, level):
    found = cfar.Window(32, "switching").level(np.array([*left, 0.0, *right, 0]))[16]
    assert found == pytest.approx(level, rel=1e-4)


@pytest.mark.parametrize(("n", "spacing"), [(5, 1), (7, 2), (16, 1), (21, 3)])
def test_the_switching_rule_misses_no_target_among_its_reference_cells(n, spacing):
    window, power = cfar.Window(2 * n, "switching", 2, spacing), generator(0).weibull(0.4, 3000)
    cells = np.arange(100, 2900)
    sides = np.sort(power[cells[:, None] + window.offsets].reshape(-1, 2, n))
    k = int(np.ceil(0.75 * n))
    quartile = sides[..., k - 1].max(axis=1) / np.sum(1 / (n - np.arange(k)))
    has_target = sides.max(axis=(1, 2)) > 1.3 * cfar.multiplier(5e-4, 2 * n, "mean") * quartile
    assert has_target.any()
    assert np.array_equal(np.isclose(window.level(power)[cells], quartile, 1e-9, 0), has_target)


@pytest.mark.parametrize(("cells", "pfa", "error"), [(8, 0.01, 0.1), (32, 1e-9, 0.3)])
@pytest.mark.parametrize("rule", ["mean", "ordered"])
def test_a_new_rule_needs_only_its_level(rule, cells, pfa, error, monkeypatch):
    """Its simulated multiplier is held to the formula, within about three standard errors."""
    monkeypatch.setitem(cfar.RULES, "new", cfar.Rule(cfar.RULES[rule].level))
    alpha = cfar.Window(cells, "new").multiplier(pfa)
    assert abs(cfar.exceedance(alpha, cells, rule) / pfa - 1) < error
    assert abs(cfar.exceedance(1.06 * alpha, cells, rule) / pfa - 1) > error


def test_a_huge_cell_disturbs_only_the_levels_that_it_is_part_of():
    power = np.ones(40)
    power[20] = 1e30
    level = cfar.Window(4, "mean", guard=1).level(power)
    assert list(np.flatnonzero(level != 1)) == [17, 18, 22, 23]


@pytest.mark.parametrize(("cells", "pfa"), [(2, 1e-12), (32, 5e-4), (4096, 0.5)])
def test_independent_cells_need_no_correction(cells, pfa):
    alpha = cfar.Window(cells, "mean").multiplier(pfa)
    assert alpha == pytest.approx(cfar.multiplier(pfa, cells, "mean"))


def test_the_correction_for_two_groups_of_identical_cells():
    """Three cells on each side that repeat each other are worth two cells in all."""
    alpha = cfar.Window(6, "mean", guard=2).multiplier(1e-3, np.ones(3))
    assert alpha == pytest.approx(2 * (1e-3**-0.5 - 1))


@pytest.mark.parametrize("rule", ["mean", "switching"])
@pytest.mark.parametrize("guard", [0, 3])
def test_the_correction_holds_pfa_even_if_the_tested_cell_is_correlated(guard, rule):
    w, window, n = np.array([1, 1j, -0.7, 0.3]), cfar.Window(8, rule, guard), 200_000
    power = np.abs(np.convolve(gaussian(generator(0), (1, n), complex)[0], w)) ** 2
    ratio = power / window.level(power) / window.multiplier(0.01)
    factor = window.multiplier(0.01, np.correlate(w, w, "full")[3:]) / window.multiplier(0.01)
    error = 4 * np.sqrt(2 * 0.01 / n)  # correlation may double the variance
    assert abs(np.mean(ratio > factor) - 0.01) < error < abs(np.mean(ratio > 1) - 0.01)
