"""Between the paper's units, which are chips and cycles per chip, and metres and hertz."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.constants import speed_of_light

from npradar.errors import InputError, require_number
from npradar.radar import Band


def bands_from_hertz(bands: Iterable[Sequence[float]], chip_rate: float) -> tuple[Band, ...]:
    """Bands in cycles per chip, from (low, high) or (low, high, weight) as offsets in hertz.

    Offsets run from -chip_rate / 2 to chip_rate / 2. A band across zero becomes two.
    """
    require_chip_rate(chip_rate)
    found = []
    for band in bands:
        if np.shape(band) not in ((2,), (3,)):
            raise InputError(
                f"each band must be a low edge, a high edge and an optional weight; got {band}"
            )
        low, high, *weight = band
        require_number("a band's low edge in hertz", low, -chip_rate / 2, chip_rate / 2, "[)")
        require_number("a band's high edge in hertz", high, low, chip_rate / 2, "(]")
        if low >= -1 and high <= 1 and chip_rate > 100:
            raise InputError(
                f"the band {low:g} to {high:g} looks like cycles per chip, but with a chip rate "
                "bands are offsets in hertz"
            )
        if low < 0:
            found.append(Band(1 + low / chip_rate, 1 + min(high, 0) / chip_rate, *weight))
        if high > 0:
            found.append(Band(max(low, 0) / chip_rate, high / chip_rate, *weight))
    return tuple(found)


def range_m(delay: float, chip_rate: float) -> float:
    """The range in metres that a delay in chips stands for."""
    return delay * speed_of_light / (2 * chip_rate)


def require_chip_rate(chip_rate: float | None) -> None:
    """Refuse anything but None or a rate in hertz."""
    if chip_rate is not None:
        require_number("chip_rate", chip_rate, 1e-3, 1e15)
