import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from npradar.analysis import cfar
from npradar.radar import generator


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


@pytest.mark.parametrize("rule", cfar.RULES)
@given(cells=st.integers(2, 9), spacing=st.integers(1, 4), spare=st.integers(0, 40))
def test_the_reference_cells_are_the_nearest_at_that_spacing(rule, cells, spacing, spare):
    power = generator(spare).exponential(size=(2, (cells + 1) * spacing + spare))
    expected = np.empty_like(power)
    for cell in range(power.shape[1]):
        others = [i for i in range(cell % spacing, power.shape[1], spacing) if i != cell]
        nearest = sorted(others, key=lambda i, cell=cell: (abs(i - cell), -i))[:cells]
        ordered = np.sort(power[:, nearest])
        expected[:, cell] = ordered.mean(1) if rule == "mean" else ordered[:, cfar.rank(cells) - 1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cfar, "BLOCK_POWERS", 50)
        level = cfar.reference_level(power, cells, rule, spacing)
    np.testing.assert_allclose(level, expected, rtol=1e-6)


def test_a_huge_cell_disturbs_only_the_levels_that_it_is_part_of():
    power = np.ones(40)
    power[20] = 1e30
    level = cfar.reference_level(power, 4, "mean")
    assert 0 < level[20] < 1e16
    assert list(np.flatnonzero(level != 1)) == [18, 19, 20, 21, 22]
