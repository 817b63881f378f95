import numpy as np
import pytest

from npradar import InputError
from npradar.analysis import (
    ambiguity,
    autocorrelation,
    bands_from_hertz,
    decibels,
    energy_spectrum,
    sidelobe,
)
from npradar.radar import Band, chirp


def test_spectrum_and_autocorrelation():
    tone = np.exp(2j * np.pi * 0.25 * np.arange(8))
    frequencies, density = energy_spectrum(tone)
    assert (frequencies[density.argmax()], density.mean()) == pytest.approx((0.25, 8))
    np.testing.assert_allclose(energy_spectrum(tone, points=8)[1], 64 * np.eye(8)[2], atol=1e-12)
    np.testing.assert_allclose(autocorrelation(np.array([1, 1, -1])), [1, 0, 3, 0, 1])
    assert autocorrelation(chirp(8))[7] == pytest.approx(1)


def test_sidelobes():
    assert sidelobe(np.array([3, 3, -3])) == pytest.approx(1 / 9)
    assert sidelobe(np.array([1, 1j, -1, -1j])) == pytest.approx(9 / 16)  # a tone
    assert decibels(sidelobe(np.ones(1))) == -300


def test_a_chirp_couples_range_and_doppler():
    y = chirp(16)  # its frequency rises by 1 / 32 a chip
    table = ambiguity(y, np.array([0, 2 / 32]))
    np.testing.assert_allclose(table[0], autocorrelation(y))
    assert (table[1].argmax() - 15, table[1].max()) == pytest.approx((-2, 14 / 16))


def test_bands_in_hertz():
    bands = bands_from_hertz([(1e5, 2e5), (-5e5, -2.5e5, 3), (-1.25e5, 5e4), (-2.5e5, 0)], 1e6)
    assert bands == (
        Band(0.1, 0.2),
        Band(0.5, 0.75, 3),
        Band(0.875, 1),
        Band(0, 0.05),
        Band(0.75, 1),
    )
    for band, message in [
        ((0, 6e5), "high edge in hertz"),
        ((0.3, 0.35), "cycles per chip"),
        ((1,), "each band"),
    ]:
        with pytest.raises(InputError, match=message):
            bands_from_hertz([band], 1e6)
