"""The steps of a scan: each window's power, its reference level, its score, and the targets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from npradar.analysis import cfar
from npradar.arrays import Array, Complex, Labels, Real
from npradar.design.channels import as_scenario, environment_of
from npradar.design.scan import sidelobes
from npradar.design.scan.normalization import Normalization, normalized
from npradar.errors import InputError
from npradar.learn.blocks import blocks

if TYPE_CHECKING:
    from npradar.design.model import Design

MIN_SPACING = 8  # between reference cells; the paper's noise is correlated over about as many
MAX_CORRELATION = 0.1  # between them; at 0.25, Pfa with 8 cells is a quarter too low
BLANK_RUN = 5  # this many zeros in a row are blanking; fewer come by chance from an ADC
BLOCK_CHIPS = 2**17  # in all the windows that are scored at once


@dataclass(frozen=True)
class Scanner:
    """One design and one choice of reference cells, applied to a few lines (n, N) at a time."""

    design: Design
    normalization: Normalization
    cells: int
    rule: str

    @property
    def chips(self) -> int:
        return len(self.design.waveform)

    @cached_property
    def response(self) -> Real:
        return sidelobes.response(self.normalization.power, self.design.waveform)

    @cached_property
    def envelope(self) -> Real:
        """The sidelobes to allow for, at each lag from a target's strongest cell."""
        if environment_of(as_scenario(self.design.scenario, self.chips)).model("calibration"):
            return sidelobes.sidelobe_envelope(self.normalization.power, self.design.waveform)
        return np.ones(2 * self.chips + 1)  # a simulator's echo need not be a copy of the pulse

    @cached_property
    def spacing(self) -> int:
        """How far apart reference cells lie, so that they are nearly independent.

        Windows a pulse apart share no sample, but they still share the clutter of some range
        cells. That matters only if the sidelobes are high, and then up to two pulses are needed.
        """
        overlap = np.correlate(self.response, self.response, "full")[2 * self.chips - 1 :]
        correlated = np.flatnonzero(overlap > MAX_CORRELATION * overlap[0])
        return max(self.chips, MIN_SPACING, int(correlated.max(initial=0)) + 1)

    def require_room(self, lines: Array) -> None:
        """Refuse lines that cannot hold a cell and its reference cells."""
        pulses, length = lines.shape
        fitting = (length - self.chips + 1) // self.spacing - 1
        if fitting < self.cells:
            needed = (self.cells + 1) * self.spacing + self.chips - 1
            advice = f", and at most {fitting} fit" if fitting >= 2 else ""
            if pulses >= needed:
                advice += "; if the lines are the columns, transpose them"
            raise InputError(
                f"a line of {length:,} samples is too short: with this design, {self.cells} "
                f"reference cells need {needed:,}{advice}"
            )

    def run(
        self, lines: Array, peaks: Real, score: Real, threshold: Real
    ) -> Iterator[tuple[int, int, float]]:
        """Fill in ``score`` and ``threshold``, and give each target's line, cell and margin."""
        # Each line is scaled by a power of two, which is exact, to bring its largest power near 1.
        exponents = np.frexp(peaks[:, None])[1] + np.frexp(self.response.max())[1]
        exponents = np.clip(exponents, -1000, 1000)
        gains, is_square_law = 2.0**-exponents, self.normalization.is_square_law
        power = score if is_square_law else np.empty(score.shape)
        for block, z in self.windows(lines, gains):
            power[:, block] = self.normalization.power(z).reshape(len(lines), -1)
        level = self.levels(power, lines)

        if is_square_law:  # scaling its threshold is the same as scaling its input
            np.multiply(level, self.normalization.threshold, out=threshold)
        else:
            threshold[:] = np.where(np.isinf(level), np.inf, self.normalization.threshold)
            for block, z in self.windows(lines, gains):
                scores = self.design.score(normalized(z, level[:, block].ravel()))
                score[:, block] = scores.reshape(len(lines), -1)

        rows, cells = np.divmod(np.flatnonzero(score > threshold), score.shape[1])
        if is_square_law:
            margins = 10 * np.log10(score[rows, cells] / threshold[rows, cells])
            # Back to the line's own units, as far as float64 can hold its powers.
            for values in (score, threshold):
                values *= 4.0 ** np.clip(exponents, -400, 400)
        else:
            margins = np.empty(len(cells))
            for block in blocks(len(cells), BLOCK_CHIPS // self.chips):
                at = rows[block], cells[block]
                z = sliding_window_view(lines, self.chips, axis=1)[at] * gains[rows[block]]
                margins[block] = self.margins_db(normalized(z.astype(complex), level[at]))

        # A score may saturate, but the margin grows with the echo, whatever the detector.
        noise = np.sqrt(level[rows, cells])
        kept = sidelobes.are_targets(
            rows, cells, noise * 10 ** (margins / 20), noise, self.envelope
        )
        return zip(rows[kept].tolist(), cells[kept].tolist(), margins[kept].tolist(), strict=True)

    def windows(self, lines: Array, gains: Real) -> Iterator[tuple[slice, Complex]]:
        """Blocks of cells, each with its windows (n * cells, K) from all the lines, scaled."""
        K, single = self.chips, np.can_cast(lines.dtype, np.complex64)
        for block in blocks(lines.shape[1] - K + 1, BLOCK_CHIPS // K):
            scaled = lines[:, block.start : block.stop + K - 1] * gains
            samples: Complex = scaled.astype(np.complex64 if single else complex, copy=False)
            by_chip = np.moveaxis(sliding_window_view(samples, K, axis=1), 2, 0)
            yield block, by_chip.copy().reshape(K, -1).T  # the detectors are quickest in this order

    def levels(self, power: Real, lines: Array) -> Real:
        """Each cell's reference level, or infinity if the cell cannot be tested."""
        spacing = self.spacing
        level = cfar.reference_level(power, self.cells, self.rule, spacing)
        # Blanked cells would pull their neighbours' levels down, so the next ones stand in.
        for row in np.flatnonzero(np.count_nonzero(lines == 0, axis=1) >= BLANK_RUN):
            live = ~_blanked(lines[row], self.chips)
            level[row], rest = np.inf, power[row, live]
            if len(rest) >= (self.cells + 1) * spacing:
                level[row, live] = cfar.reference_level(rest, self.cells, self.rule, spacing)
        level[level == 0] = np.inf
        return level

    def margins_db(self, z: Complex) -> Real:
        """By bisection, the loss that brings each window z (n, K) down to the threshold."""
        margins = np.zeros(len(z))
        for step in 128 / 2 ** np.arange(16):
            weaker = z * 10 ** (-(margins[:, None] + step) / 20)
            margins += step * (self.design.score(weaker) > self.normalization.threshold)
        return margins


def _blanked(line: Array, chips: int) -> Labels:
    """Whether each window of the line (N,) touches a run of zeros."""
    runs = maximum_filter1d(minimum_filter1d(line == 0, BLANK_RUN, mode="constant"), BLANK_RUN)
    return np.asarray(maximum_filter1d(runs, chips, origin=-(chips // 2))[: len(line) - chips + 1])
