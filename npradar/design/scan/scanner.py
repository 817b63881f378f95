"""The work on each block of lines: each window's power, its level, its score, and the targets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, ifft, next_fast_len
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from npradar.analysis import cfar
from npradar.analysis.roc import Score
from npradar.arrays import Array, Complex, Labels, Real, blocks
from npradar.design.scan.calibration import Calibration, normalized
from npradar.design.scan.response import NEAR_PEAK, Response
from npradar.design.scan.subtraction import FITTED, subtract_echoes
from npradar.design.scan.tail import Tail, tail_rates

BLANK_RUN = 5  # this many zeros in a row are blanking; fewer come by chance from an ADC
BLOCK_CHIPS = 2**17  # in all the windows that are scored at once
ROUNDS = 3  # of subtraction, each of which may uncover weaker echoes
LEFT_OVER = 0.15  # the share of a subtracted echo's sidelobes that a poor fit may leave

Target = tuple[int, int, float]  # its line, its cell and its margin in dB


@dataclass(frozen=True, eq=False)
class Scanner:
    """One calibration and one choice of reference cells, applied to lines (n, N)."""

    response: Response
    score: Score | None  # None for the square law
    strong: float  # an echo whose power is this many times its level is subtracted
    window: cfar.Window
    correction: float  # the factor on each level, for the correlation of the cells
    end_factors: Real  # and the further ones, from each end of a line inward
    thresholds: tuple[float, ...]  # on the scaled window's score, at the ``tail_rates``

    @staticmethod
    @lru_cache(maxsize=8)
    def of(calibration: Calibration, window: cfar.Window) -> Scanner:
        """Allow for the correlation that this window's guard and spacing leave."""
        correlation, pfa = calibration.response.correlation, window.pfa
        if calibration.thresholds is None:
            thresholds = [window.multiplier(rate, correlation) for rate in tail_rates(pfa)]
            correction = 1.0
        else:
            thresholds = calibration.thresholds.tolist()
            correction = window.multiplier(pfa, correlation) / window.multiplier(pfa)
        return Scanner(
            response=calibration.response,
            score=calibration.score,
            strong=calibration.strong,
            window=window,
            correction=correction,
            end_factors=window.end_factors(correlation),
            thresholds=tuple(thresholds),
        )

    @property
    def chips(self) -> int:
        return int(self.response.filters.shape[1])

    def run(self, lines: Array, inner: slice) -> tuple[Real, Real, list[Target], Tail]:
        """The scores, the thresholds, the targets and the scores' tail, in the ``inner`` cells."""
        # Each line and the filters are scaled to bring the largest power near 1.
        samples, exponents = _scaled(lines)
        norm = np.linalg.norm(self.response.filters)
        power = self._power(samples)
        level = self._levels(power, samples)
        is_subtracted, is_repeat = self._allow_for_targets(samples, power, level)
        is_tested = np.isfinite(level)

        if self.score is None:  # scaling its threshold is the same as scaling its input
            scaled_score = power / level
            # Back to the line's own units, as far as float64 can hold its powers.
            units = 4.0 ** np.clip(exponents + np.log2(norm), -400, 400)
            score, threshold = power * units, level * (units * self.thresholds[-1])
        else:
            score, level = np.empty(power.shape), level.astype(float) * norm**2
            for block, z in _windows(samples, self.chips):
                scores = self.score(normalized(z, level[block].ravel()))
                score[block] = scores.reshape(score[block].shape)
            scaled_score = np.where(is_tested, score, -np.inf)
            threshold = np.where(is_tested, self.thresholds[-1], np.inf)

        high = np.flatnonzero((score > threshold) & ~is_repeat)
        rows, cells = np.divmod(high, score.shape[1])
        if self.score is None:
            margins = 10 * np.log10(score[rows, cells] / threshold[rows, cells])
        else:
            margins = np.empty(len(high))
            for some in blocks(len(high), BLOCK_CHIPS // self.chips):
                at = rows[some], cells[some]
                z = sliding_window_view(samples, self.chips, axis=1)[at].astype(complex)
                margins[some] = _margins_db(
                    self.score, normalized(z, level[at]), self.thresholds[-1]
                )

        # A score may saturate, but the margin grows with the echo, whatever the detector.
        noise = np.sqrt(level[rows, cells])
        amplitude = noise * 10 ** (margins / 20)
        kept = _are_targets(
            rows, cells, amplitude, noise, is_subtracted[rows, cells], self.response.envelope
        )
        kept &= (inner.start <= cells) & (cells < inner.stop)
        rows, cells, margins = rows[kept], cells[kept] - inner.start, margins[kept]
        targets = list(zip(rows.tolist(), cells.tolist(), margins.tolist(), strict=True))

        low, middle, high = (np.flatnonzero(scaled_score[:, inner] > t) for t in self.thresholds)
        tail = Tail.of(int(np.count_nonzero(is_tested[:, inner])), low, middle, high, margins)
        return score[:, inner], threshold[:, inner], targets, tail

    def _power(self, samples: Complex) -> Real:
        filters = self.response.filters
        return _filtered_power(samples, filters / np.linalg.norm(filters))

    def _allow_for_targets(
        self, samples: Complex, power: Real, level: Real
    ) -> tuple[Labels, Labels]:
        """Take ``level`` again, in place, without the strong echoes.

        Their sidelobes then raise a threshold only by the amplitude that they add to its own cell.
        This gives the cells of their peaks, and those beside a peak that only repeat it.
        """
        is_subtracted, is_repeat = np.zeros((2, *power.shape), bool)
        rows = np.flatnonzero((power > self.strong * level).any(axis=1))
        if not len(rows) or cfar.RULES[self.window.rule].has_long_guard:
            return is_subtracted, is_repeat
        samples, power, clean = samples[rows], power[rows], level[rows]
        rest, left, peaks = samples, power, np.zeros_like(power)
        for _ in range(ROUNDS):
            if not np.any(left > self.strong * clean):
                break
            rest, found = subtract_echoes(rest, self.response, left, self.strong * clean)
            peaks, left = np.maximum(peaks, found), self._power(rest)
            clean = self._levels(left, samples)
        alpha = cfar.multiplier(self.window.pfa, self.window.cells, "mean")
        own = np.maximum(peaks, left)
        # Any cell at the top of a main lobe may be the target's own, so it keeps its threshold.
        top = maximum_filter1d(peaks, 2 * self.window.guard + 1)
        is_top = (NEAR_PEAK**2 * top < power) & (power < top) & (own < alpha * clean)
        added = np.where(is_top, 0, np.maximum(np.sqrt(power) - np.sqrt(own), 0))
        level[rows] = (np.sqrt(clean) + added / alpha**0.5) ** 2
        is_subtracted[rows], is_repeat[rows] = peaks > 0, is_top
        return is_subtracted, is_repeat

    def _levels(self, power: Real, samples: Complex) -> Real:
        """Each cell's reference level, or infinity if the cell cannot be tested."""
        level = self._corrected_level(power)
        # Blanked cells would pull their neighbours' levels down, so the next ones stand in.
        is_zero = samples == 0
        for row in np.flatnonzero(is_zero.any(axis=1)):
            if np.count_nonzero(is_zero[row]) < BLANK_RUN:
                continue
            live = ~_blanked(is_zero[row], self.chips)
            level[row], rest = np.inf, power[row, live]
            if len(rest) >= self.window.shortest_line:
                level[row, live] = self._corrected_level(rest)
        level[level == 0] = np.inf
        return level

    def _corrected_level(self, power: Real) -> Real:
        level, ends = self.window.level(power), len(self.end_factors)
        level *= self.correction
        level[..., :ends] *= self.end_factors
        level[..., -ends:] *= self.end_factors[::-1]
        return level


def _scaled(lines: Array) -> tuple[Complex, Array]:
    """The lines (n, N) over the powers of two that bring their peaks near 1; the exponents (n, 1).

    This is exact. The samples are in single precision if that holds them.
    """
    dtype = np.complex64 if np.can_cast(lines.dtype, np.complex64) else np.complex128
    samples: Complex = np.array(lines, dtype, order="C")
    parts = samples.view(samples.real.dtype)
    _, exponents = np.frexp(np.abs(parts).max(axis=1, keepdims=True))
    exponents = np.maximum(exponents, np.finfo(dtype).minexp)
    parts *= (2.0**-exponents).astype(parts.dtype)
    return samples, exponents


def _filtered_power(samples: Complex, filters: Complex) -> Real:
    """The sum of |w^H z|^2 over the filters (r, K), for each window z of the lines (n, N).

    Long lines are cut into overlapping stretches, and each is filtered by FFT (overlap-save).
    """
    (n, N), K = samples.shape, filters.shape[1]
    length = next_fast_len(min(N, max(8 * K, 2**13)))
    responses = fft(filters, length).conj().astype(samples.dtype)
    power = np.zeros((n, N - K + 1), samples.real.dtype)
    for cells in blocks(N - K + 1, length - K + 1):
        spectrum = fft(samples[:, cells.start : cells.start + length], length)
        for response in responses:
            output = ifft(spectrum * response, overwrite_x=True)
            power[:, cells] += np.abs(output[:, : cells.stop - cells.start]) ** 2
    return power


def _windows(samples: Complex, chips: int) -> Iterator[tuple[tuple[slice, slice], Complex]]:
    """Blocks of rows and cells, each with its windows (rows * cells, K)."""
    windows, size = sliding_window_view(samples, chips, axis=1), BLOCK_CHIPS // chips
    n, M, _ = windows.shape
    for block in product(blocks(n, max(size // M, 1)), blocks(M, size)):
        by_chip = np.moveaxis(windows[block], 2, 0).copy()  # the detectors' quickest order
        yield block, by_chip.reshape(chips, -1).T


def _margins_db(score: Score, z: Complex, threshold: float) -> Real:
    """By bisection, the loss that brings each window z (n, K) down to the threshold."""
    margins = np.zeros(len(z))
    for step in 128 / 2 ** np.arange(16):
        weaker = z * 10 ** (-(margins[:, None] + step) / 20)
        margins += step * (score(weaker) > threshold)
    return margins


def _blanked(is_zero: Labels, chips: int) -> Labels:
    """Whether each window of a line touches a run of zeros, from which samples (N,) are zero."""
    runs = maximum_filter1d(minimum_filter1d(is_zero, BLANK_RUN, mode="constant"), BLANK_RUN)
    touched = maximum_filter1d(runs, chips, origin=-(chips // 2))
    return np.asarray(touched[: len(is_zero) - chips + 1])


def _are_targets(
    rows: Array, cells: Array, amplitude: Real, noise: Real, is_subtracted: Labels, envelope: Real
) -> Labels:
    """Which exceedances are larger than the sidelobes of stronger ones nearby, plus ``noise``.

    Each argument but the envelope has an entry for each exceedance, in the order of the cells.
    """
    sidelobes, reach = np.zeros(len(cells)), len(envelope) // 2
    for step in range(1, reach + 1):
        lag = cells[step:] - cells[:-step]
        near = np.flatnonzero((rows[step:] == rows[:-step]) & (lag <= reach))
        if not len(near):
            break
        far, lag = near + step, lag[near]
        falls = amplitude[near] >= amplitude[far]
        strong, weak = np.where(falls, near, far), np.where(falls, far, near)
        spill = envelope[reach + cells[weak] - cells[strong]]
        is_gone = is_subtracted[strong] & (lag > FITTED)
        np.add.at(sidelobes, weak, np.where(is_gone, LEFT_OVER, 1) * spill * amplitude[strong])
    return np.asarray((sidelobes == 0) | (amplitude > sidelobes + noise))
