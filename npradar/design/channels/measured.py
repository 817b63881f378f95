"""A scenario whose clutter is drawn from measurements."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from npradar.analysis.roc import MIN_FALSE_ALARMS
from npradar.arrays import Complex
from npradar.design.channels.built_in import parameters_of
from npradar.design.channels.channel import DesignChannel, Purpose
from npradar.errors import InputError
from npradar.radar import Scenario
from npradar.radar.fast import FFT_CHIPS

QUARTERS = {"train": (0, 2), "calibration": (2, 3), "test": (3, 4)}  # of the rows


@dataclass(frozen=True, eq=False)
class MeasuredScenario(Scenario):
    """Each sample's clutter is a window of 2K-1 range cells from one row of ``clutter``.

    The matrix is scaled as a whole so that its mean power is ``clutter_db``. Its first half
    trains, the next quarter sets the threshold and the last quarter tests. They are runs of rows,
    not interleaved rows, because neighbouring pulses are often correlated.

    Zero padding would pass for weak clutter, so it is refused unless ``keep_zeros`` is true.
    """

    clutter: Complex = field(kw_only=True, repr=False)  # pulses by range cells
    part: Purpose = field(default="train", kw_only=True)
    keep_zeros: bool = field(default=False, kw_only=True, repr=False)

    __eq__ = object.__eq__  # Scenario's would ignore the measurements
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        clutter = np.asarray(self.clutter)
        if self.clutter_shape != Scenario.clutter_shape:
            raise InputError("measured clutter has its own distribution: leave clutter_shape unset")
        if self.part not in QUARTERS:
            raise InputError(f"part must be one of {', '.join(QUARTERS)}; got {self.part!r}")
        if clutter.ndim != 2 or len(clutter) < 4 or clutter.shape[1] < self.n_cells:
            raise InputError(
                f"clutter must be a matrix of at least 4 pulses (rows) by 2K-1 = {self.n_cells} "
                f"range cells (columns); got shape {clutter.shape}"
            )
        if clutter.dtype.kind != "c" or not np.isfinite(clutter).all():
            raise InputError("clutter must hold finite complex numbers")
        for part in QUARTERS:
            if not clutter[self._rows(part)].any():
                raise InputError(f"the clutter's {part} rows are all zero")
        if not self.keep_zeros and (share := _share_of_padding(clutter)):
            raise InputError(
                f"{share:.0%} of the clutter is zero, which may be padding; cut it off, or if it "
                "is clutter give keep_zeros=True, or --clutter-as complex (iq for two parts, and "
                "after any type of raw samples)"
            )
        object.__setattr__(self, "clutter", clutter)

    def _rows(self, part: str) -> slice:
        return slice(*(quarter * len(self.clutter) // 4 for quarter in QUARTERS[part]))

    @cached_property
    def _unit_rows(self) -> Complex:
        """This part's rows, with the whole matrix at unit mean power."""
        unit = self.clutter / np.abs(self.clutter).max()  # so that squares cannot overflow
        unit /= np.sqrt(np.mean(np.abs(unit) ** 2))
        return np.array(unit[self._rows(self.part)])  # a view would hold on to the other parts

    @cached_property
    def windows(self) -> Complex:
        """This part's windows at unit mean power, as a view: (rows, positions, 2K-1)."""
        return sliding_window_view(self._unit_rows, self.n_cells, axis=1)

    @cached_property
    def clutter_covariance(self) -> Complex:
        """The sample covariance (2K-1, 2K-1) of this part's windows."""
        rows, positions, cells = self.windows.shape
        total = np.zeros((cells, cells), complex)
        for row in self._unit_rows:
            total[0] += np.correlate(row.astype(complex), row[:positions], "valid").conj()
        # One step down a diagonal slides the sum along by a cell: one term enters, and one leaves.
        leaving = self._unit_rows[:, : cells - 1].astype(complex)
        entering = self._unit_rows[:, positions:].astype(complex)
        change = entering.T @ entering.conj() - leaving.T @ leaving.conj()
        for i in range(1, cells):
            total[i, i:] = total[i - 1, i - 1 : -1] + change[i - 1, i - 1 :]
        total += np.triu(total, 1).conj().T
        scale = np.sqrt(np.outer(self.clutter_power, self.clutter_power))
        return np.asarray(total * scale / (rows * positions))

    def draw_clutter(self, rng: np.random.Generator, n: int, dtype: DTypeLike) -> Complex:
        """n windows picked at random, (n, 2K-1)."""
        rows, positions, _ = self.windows.shape
        picked = self.windows[rng.integers(rows, size=n), rng.integers(positions, size=n)]
        picked *= np.sqrt(self.clutter_power)
        return picked.astype(dtype, order="F" if self.chips <= FFT_CHIPS else "C")  # for ``echo``

    def warnings(self, pfa: float) -> list[str]:
        """One if the rows hold too little independent data for this false-alarm rate."""
        rows = min(len(self.clutter[self._rows(part)]) for part in ("calibration", "test"))
        windows = rows * (self.clutter.shape[1] // self.n_cells)
        if windows * pfa >= MIN_FALSE_ALARMS:
            return []
        return [
            f"too little independent clutter data for pfa {pfa:g}: the calibration and test rows "
            f"hold about {windows:,} non-overlapping windows each, and "
            f"{MIN_FALSE_ALARMS / pfa:,.0f} are needed. Windows are reused, so the threshold and "
            "the interval on Pd describe these rows only, not new clutter."
        ]


def _share_of_padding(clutter: Complex) -> float:
    """The share of zeros, or 0 if they are few. Weak echoes round as often to the next values."""
    sample = np.asarray(clutter.flat[:: clutter.size // 2**17 | 1], complex)
    zeros = np.count_nonzero(sample == 0)
    step = abs(sample.real).min(where=abs(sample.real) > 1e-9 * abs(sample), initial=np.inf)
    next_values = np.count_nonzero(abs(sample) < 2.5 * step) - zeros
    is_padded = zeros >= max(4, len(sample) / 200, 3 * int(next_values))
    return float(zeros / len(sample)) if is_padded else 0.0


def measured_channel(scenario: MeasuredScenario) -> DesignChannel:
    """Each purpose has its own rows."""
    train = scenario if scenario.part == "train" else replace(scenario, part="train")
    return DesignChannel(
        chips=scenario.chips,
        scenario=train,
        train=train,
        calibration=replace(scenario, part="calibration"),
        test=replace(scenario, part="test"),
        model=train,
        is_measured=True,
        rivals={
            "model-based, sample covariance": train,
            "model-based, independent cells": Scenario(**parameters_of(scenario)),
        },
        warnings=scenario.warnings,
        parameters=parameters_of(scenario),
        arrays={"clutter": scenario.clutter},
    )
