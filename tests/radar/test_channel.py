from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from npradar import InputError, check_estimator
from npradar.radar import Scenario, echo, echo_backward, gaussian, generator


def shift(K, g):
    """Eq. 37."""
    return np.array([[v - h == g for h in range(K)] for v in range(K)], float)


@pytest.mark.parametrize("K", [1, 2, 8, 32, 33, 50])
def test_echo_is_eq_36(K):
    rng = generator(K)
    a, cells = gaussian(rng, (3, K), complex), gaussian(rng, (3, 2 * K - 1), complex)
    expected = sum(cells[:, [g + K - 1]] * (a @ shift(K, g).T) for g in range(1 - K, K))
    np.testing.assert_allclose(echo(a, cells), expected, atol=1e-12)


@given(st.integers(0, 2**32).map(generator), st.integers(1, 3), st.sampled_from([1, 2, 8, 33]))
def test_echo_backward(assert_gradient, rng, n, K):
    a, dz, cells = (gaussian(rng, (n, m), complex) for m in (K, K, 2 * K - 1))
    assert_gradient(
        lambda a: np.vdot(dz, echo(a, cells)).real, lambda _: echo_backward(cells, dz), a
    )


@pytest.mark.parametrize("target", [False, True])
@pytest.mark.parametrize("shapes", [(2.0,), (0.8, 1.5)])
def test_moments_against_theory(target, shapes):
    K, n, y = 3, 500, np.array([0.2 + 0.1j, -0.4j, 0.8])
    scenario = Scenario(K, snr_db=3, rho=0.6, clutter_db=(4, -3, 0, -9, -6), clutter_shape=shapes)

    def moments(rng):
        z = scenario(rng, np.tile(y, (n, 1)), np.full(n, target))
        return {"mean": z.mean(axis=0), "covariance": z.T @ z.conj() / n, "pseudo": z.T @ z / n}

    def theory(powers_db):
        R = 0.6 ** np.abs(np.subtract.outer(range(K), range(K))) + 0j
        R += target * 10**0.3 * np.outer(y, y.conj())
        for g, db in zip(range(1 - K, K), powers_db, strict=True):
            R += 10 ** (db / 10) * np.outer(shift(K, g) @ y, shift(K, g) @ y.conj())
        return {"mean": np.zeros(K), "covariance": R, "pseudo": np.zeros((K, K))}

    assert check_estimator(moments, theory(scenario.clutter_db), draws=200).ok
    mirrored = theory(scenario.clutter_db[::-1])
    assert check_estimator(moments, mirrored, draws=200).status == "failed"


def test_z_is_the_echo_from_the_cells_plus_the_noise():
    scenario, labels = Scenario(), np.array([True, False])
    a = gaussian(generator(1), (2, 8), complex)
    cells, noise = scenario.draw(generator(0), labels, complex)
    np.testing.assert_allclose(scenario(generator(0), a, labels), echo(a, cells) + noise)


def test_a_mixture_picks_one_shape_for_each_sample():
    mixture = Scenario(chips=60, clutter_db=0, clutter_shape=(0.25, 2))
    modulus = np.abs(mixture.draw_clutter(generator(0), 2000, np.complex64))
    spiky = np.median(modulus, axis=1) < 0.1
    assert stats.binomtest(spiky.sum(), 2000, 0.5).pvalue > 1e-4
    for rows, shape in ((spiky, 0.25), (~spiky, 2)):
        pure = replace(mixture, clutter_shape=shape).draw_clutter(generator(1), 500, np.complex64)
        assert stats.ks_2samp(modulus[rows].ravel(), np.abs(pure).ravel()).pvalue > 1e-4
        assert stats.ks_2samp(modulus.ravel(), np.abs(pure).ravel()).pvalue < 1e-4


def test_the_defaults_are_the_papers():
    assert Scenario() == Scenario(chips=8, snr_db=12.5, rho=0.7, clutter_db=-11.7, clutter_shape=2)
    assert 10 * np.log10(Scenario().clutter_power.sum()) == pytest.approx(0, abs=0.07)


def test_waveforms_of_another_length_are_refused():
    with pytest.raises(InputError, match=r"must be \(2, 8\); got \(2, 7\)"):
        Scenario()(generator(0), np.ones((2, 7)), np.ones(2, bool))


def test_a_subclass_may_give_each_cell_its_power():
    class OneCell(Scenario):
        clutter_power = np.array([0.0, 0.0, 1.0])

    gamma = OneCell(chips=2).draw_clutter(generator(0), 5, complex)
    assert gamma[:, 2].all()
    assert not gamma[:, :2].any()


@pytest.mark.parametrize(("K", "rho"), [(1, 0.7), (8, 0.7), (300, -0.9999)])
def test_the_quick_noise_is_that_of_the_noise_factor(K, rho):
    class ByFactor(Scenario): ...

    quick, by_factor = (
        kind(K, rho=rho).draw(generator(0), np.ones(3, bool), complex)[1]
        for kind in (Scenario, ByFactor)
    )
    np.testing.assert_allclose(quick, by_factor, atol=1e-9)
