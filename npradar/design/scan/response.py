"""How a target and the interference spread over range cells, at the output of a scan's filters.

That settles the default guard and spacing, and which exceedances are mere sidelobes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, ifft, next_fast_len

from npradar.analysis import cfar
from npradar.analysis.assumptions import overridden
from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Real
from npradar.radar import Scenario, gaussian, generator

NEAR_PEAK = 0.7  # noise can make any cell within 3 dB of a target's peak the strongest
ECHO_DRAWS = 32  # how many echoes stand for a target whose echo varies
SHORTEST_GUARD = 2
LONGEST_GUARD = 64  # further out, an echo's sidelobes raise a threshold by a few per cent

# For each guard cell, the share of a tested cell's power that may leak into its reference level.
# So a long guard, which steps over patches of clutter, must be paid for by high sidelobes. This
# gives long chirps a guard of 2 and short codes 4 to 8. Pfa then moves by under 15% if the clutter
# is 20 dB stronger or weaker than the design's.
LEAK_PER_GUARD_CELL = 2.5e-3


@dataclass(frozen=True, eq=False)
class Response:
    """The filters, with what they will meet."""

    filters: Complex  # (r, K), a w in each row and the main one last; their output powers are added
    echoes: Complex  # (m, K): a target's echo is like one of these, and most like the first
    spectra: tuple[Real, ...]  # of the parts of the interference, whose balance may change
    distortion: float = 0.0  # the share of the echo's amplitude that is unlike the pulse

    @classmethod
    def of_model(cls, filters: Complex, y: Complex, model: Scenario) -> Response:
        """The echo is the pulse, and the noise and the clutter follow the model."""
        K, n = len(y), _frequencies(y)
        turn = np.exp(2j * np.pi * np.arange(n) / n)
        noise = (1 - model.rho**2) / np.abs(1 - model.rho * turn) ** 2
        clutter = np.mean(model.clutter_power) * np.abs(fft(y, n)) ** 2
        if overridden(model, "clutter_covariance"):  # the range cells may be correlated
            middle = model.clutter_covariance[:, K - 1]
            clutter *= np.abs(fft(middle / middle[K - 1], n))
        return cls(filters, y[None], (noise, clutter))

    @classmethod
    def of_echoes(cls, filters: Complex, y: Complex, absent: Complex, present: Complex) -> Response:
        """From a simulator's echoes (n, K), without a target and with one."""
        (n, K), fit = absent.shape, Fit.of(absent, present)
        # A target's echo is the sum of R w times a random number of variance (gain - 1), over the
        # fit's filters w. Chance alone gives gains of up to about this.
        chance = (1 + 2 * math.sqrt(2 * K / n)) ** 2
        parts = max(int(np.count_nonzero(fit.gains > chance)), 1)
        echoes = (fit.covariance @ fit.filters[:, :parts]).T
        likeness = abs(np.vdot(y, echoes[0])) / np.linalg.norm(echoes[0])
        if parts > 1:
            weights = gaussian(generator(0), (ECHO_DRAWS, parts), complex)
            echoes = np.r_[echoes[:1], (weights * np.sqrt(fit.gains[:parts] - 1)) @ echoes]
        # The maximum-entropy spectrum, from the filter that best predicts the window's last sample.
        predictor = np.linalg.solve(fit.covariance, np.eye(K)[-1])
        spectrum = 1 / np.abs(fft(predictor, _frequencies(y))) ** 2
        return cls(filters, echoes, (spectrum,), math.sqrt(max(1 - likeness**2, 0)))

    @cached_property
    def correlation(self) -> Complex:
        """That of the main filter's output, from lag 0 up."""
        return np.asarray(self._correlations(self.filters[-1], np.sum(self.spectra, axis=0))[-1])

    def _correlations(self, w: Complex, spectrum: Real) -> Complex:
        """That of each filter's output with the output of w, (r, lags), from lag 0 up."""
        n = len(spectrum)
        cross = fft(self.filters.astype(complex), n).conj() * fft(w, n)
        return np.asarray(ifft(cross * spectrum)[:, : n // 2])

    @cached_property
    def _power_correlations(self) -> Real:
        """That of the output power in each part of the interference alone, (parts, lags)."""
        # In Gaussian interference, powers are correlated as the squares of the amplitudes are.
        rho = np.array([
            sum(np.sum(np.abs(self._correlations(w, part)) ** 2, axis=0) for w in self.filters)
            for part in self.spectra
        ])  # fmt: skip
        return np.asarray(rho / rho[:, :1])

    def spacing(self, most_added: float) -> int:
        """The least at which correlation adds no more than that share to the level's variance."""
        spacings = np.arange(1, 2 * max(self.filters.shape[1], 32) + 1)
        steps = np.arange(1, 16)
        rho = self._power_correlations.take(np.outer(spacings, steps), axis=1, mode="clip")
        # The usual 16 cells on a side make 16 - m pairs that are m steps apart.
        added = np.max(rho @ (16 - steps) / 8, axis=0)
        return int(spacings[added <= most_added].min(initial=spacings[-1]))

    def guard(self, rule: str, spacing: int) -> int:
        """The default: as long as the pulse if the rule needs that, and else as short as may be."""
        longest = max(min(self.filters.shape[1], LONGEST_GUARD), 2 * spacing - 1)
        if cfar.RULES[rule].has_long_guard:
            return longest
        for guard in range(SHORTEST_GUARD, longest):
            lags = guard + 1 + spacing * np.arange(16)
            leak = self._power_correlations.take(lags, axis=1, mode="clip").mean(axis=1).max()
            if leak <= LEAK_PER_GUARD_CELL * guard:
                return guard
        return max(longest, SHORTEST_GUARD)

    @cached_property
    def envelope(self) -> Real:
        """The most amplitude that a target gives at each lag from its strongest cell, (4K + 1,).

        It is a share of that cell's amplitude, and allows for a target between two samples.
        """
        K = self.filters.shape[1]
        n = next_fast_len(2 * K)
        responses = fft(self.filters[:, ::-1].conj(), n)
        envelope = np.zeros(4 * K + 1)
        for echo in self.echoes:
            outputs = ifft(fft(echo, n) * responses)[:, : 2 * K]
            for delay in np.arange(8) / 8:
                delayed = (1 - delay) * outputs + delay * np.roll(outputs, 1, axis=1)
                amplitude = np.linalg.norm(delayed, axis=0)
                around = sliding_window_view(np.pad(amplitude, 2 * K), len(envelope))
                for peak in np.flatnonzero(amplitude > NEAR_PEAK * amplitude.max()):
                    envelope = np.maximum(envelope, around[peak] / amplitude[peak])
        # A distorted echo may outlast the K samples that a simulator shows, by a chip or two.
        envelope[K : 3 * K + 1] += 2 * self.distortion / K
        return envelope


def _frequencies(y: Complex) -> int:
    """How many points a spectrum has, so that correlations do not wrap around."""
    return int(next_fast_len(8 * max(len(y), 64)))
