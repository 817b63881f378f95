import pytest

from npradar import InputError
from npradar.radar import Band, Penalty, Scenario, gaussian, generator


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(chips=10**9), "chips must be an integer from 1 to 4,096"),
        (lambda: Scenario(rho=1), "rho must be a number in [-0.9999, 0.9999]"),
        (lambda: Scenario(snr_db="10"), "snr_db must be a number in [-60, 60]; got '10'"),
        (lambda: Scenario(clutter_db=61), "clutter_db must be a number in [-200, 60]"),
        (lambda: Scenario(clutter_db=(0, 0)), "1 value or 2K-1 = 15"),
        (lambda: Scenario(clutter_shape=(1, 3)), "shape must be a number in [0.25, 2]; got 3"),
        (lambda: Scenario(clutter_shape=()), "clutter_shape"),
        (lambda: Band(1, 2), "low edge must be a number in [0, 1)"),
        (lambda: Band(0.5, 0.4), "high edge must be a number in (0.5, 1]"),
        (lambda: Band(0, 1, 0), "weight must be a number in (0, 1e+06]"),
        (lambda: Penalty(bands=(0.1, 0.2)), "each band must be"),
        (lambda: Penalty(par_weight=-1), "par_weight must be a number in [0, 1e+06]"),
        (lambda: Penalty(spectrum_weight=-1), "spectrum_weight must be a number in [0, 1e+06]"),
        (lambda: generator(-1), "seed must be an integer from 0 to 9,223,372,036,854,775,807"),
        (lambda: gaussian(generator(0), (1, 1), float), "dtype must be complex64 or complex128"),
    ],
)
def test_bad_settings_are_named_with_their_range(make, message):
    with pytest.raises(InputError) as error:
        make()
    assert message in str(error.value)
