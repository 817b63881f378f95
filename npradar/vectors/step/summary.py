"""The statistics by which two batches of echoes are compared.

Each is a mean over the rows of something bounded, or nearly so. It is thus close to Gaussian even
in the spikiest clutter, where a mean power is not. No formula is needed for what it should be: our
own channel, run on the same waveforms and labels, gives its mean and its spread.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts only when they are used

from npradar.arrays import Complex, Labels, Real
from npradar.radar import Scenario
from npradar.vectors.step.phases import phasors

POOLS = 16  # of chips, frequencies or cells, so that long pulses have no more statistics than K = 8
KNOTS = (0.05, 0.3, 0.7, 0.95)  # quantiles, about which the distribution of a power is compared
RIDGE = 3e-3  # keeps nearly equal statistics from being told apart by a few rare rows


class Parts(NamedTuple):
    """Each echo, whitened, in two parts: one along its waveform, and the rest."""

    matched: Complex  # (n,), the only place where a target is
    gain: Real  # (n,), what ``matched`` is for alpha = 1
    energy: Real  # (n,), of the rest
    rest: Complex  # (n, K), as R^-1 z, and shrunk where it is large


class Splitter:
    """Whitens by R, the covariance that the scenario's clutter and noise have on average."""

    def __init__(self, scenario: Scenario, a: Complex, z: Complex) -> None:
        K = scenario.chips
        padded = np.pad(a.T @ a.conj() / len(a), K - 1)  # E[a a^H], with room to shift it
        R = scenario.noise_covariance + 0j
        for column, power in enumerate(scenario.clutter_power[::-1]):
            R = R + power * padded[column : column + K, column : column + K]
        self.whitener = single(np.linalg.inv(np.linalg.cholesky(R)))
        self.typical_energy = 1.0
        self.typical_energy = float(np.median(self(a, z).energy)) + 1e-6

    def __call__(self, a: Complex, z: Complex) -> Parts:
        w, sent = z @ self.whitener.T, a @ self.whitener.T
        gain = np.sqrt(_energy(sent)) + 1e-20
        direction = sent / gain[:, None]
        matched = np.einsum("nk,nk->n", direction.conj(), w)
        rest = (w - matched[:, None] * direction) * (z.shape[1] > 1)
        energy = _energy(rest)
        shrunk = rest / np.sqrt(self.typical_energy + energy)[:, None]
        return Parts(matched, gain, energy, shrunk @ self.whitener.conj())


def cell_outputs(a: Complex, u: Complex) -> Complex:
    """(J_g a)^H u for each range cell g, from -K+1 to K-1: (n, 2K-1)."""
    K = u.shape[1]
    circular = scipy.fft.ifft(scipy.fft.fft(u, 2 * K) * scipy.fft.fft(a, 2 * K).conj())
    return np.asarray(np.roll(circular, K - 1, axis=1)[:, :-1])


class Summary:
    """The statistics for one recorded batch, whose own echoes say where to look."""

    def __init__(self, split: Splitter, a: Complex, labels: Labels, z: Complex) -> None:
        self.split = split
        self.labels = np.unique(labels)
        self.centre = a.mean(axis=0, dtype=complex).astype(a.dtype)
        self.spread = float(np.linalg.norm(a - self.centre)) / len(a) ** 0.5 + 1e-4
        powers = self._log_powers(split(a, z))
        self.knots = np.array(
            [np.quantile(powers[labels == i], KNOTS, axis=0) for i in self.labels]
        )

    def __call__(self, a: Complex, labels: Labels, z: Complex) -> list[Real]:
        """For the rows of each label, what is averaged: (rows, statistics)."""
        parts = self.split(a, z)
        structure, powers = self._structure(a, parts), self._log_powers(parts)
        groups = []
        for label, knots in zip(self.labels, self.knots.astype(np.float32), strict=True):
            rows = labels == label
            width = (knots[2] - knots[1]) + 1e-3
            offsets = (powers[rows] - knots[:, None]) / width  # (knots, rows, 2)
            groups.append(np.hstack([structure[rows], np.arcsinh(offsets[1]), *np.tanh(offsets)]))
        return groups

    @staticmethod
    def _log_powers(parts: Parts) -> Real:
        """How strong each part is, (n, 2). The floor lies 20 dB below the noise."""
        powers = np.column_stack([np.abs(parts.matched) ** 2, parts.energy])
        return np.asarray(np.log(0.01 + powers))

    def _structure(self, a: Complex, parts: Parts) -> Real:
        """Where the energy of the rest lies: by chip, by frequency and by range cell."""
        u, K = parts.rest, a.shape[1]
        U, A = scipy.fft.fft(u, 2 * K), scipy.fft.fft(a, 2 * K)
        spectrum, sent = np.abs(U) ** 2, np.abs(A) ** 2
        cells = np.abs(scipy.fft.ifft(U * A.conj())) ** 2
        spikiness = np.sqrt(np.einsum("ng,ng->n", cells, cells))
        wrapped = np.einsum("nf,nf->n", spectrum[:, ::2], sent[:, ::2])  # if delays wrap round
        # Whether the clutter and the target echo each try, or only the tries' centre
        variation = (sent - np.abs(scipy.fft.fft(self.centre, 2 * K)) ** 2) / self.spread
        of_clutter = np.einsum("nf,nf->n", spectrum, variation)
        along_try = np.einsum("nk,nk->n", (a - self.centre).conj(), u) / self.spread
        of_target = (phasors(parts.matched).conj() * along_try).real
        pooled = map(_pooled, (np.abs(u) ** 2, spectrum, cells))
        return np.column_stack([*pooled, spikiness, wrapped, of_clutter, of_target])


@dataclass(frozen=True)
class Yardstick:
    """Turns differences between a recorded batch's means and a simulation's into standard errors.

    The result is a vector whose squared norm is chi-squared if both come from the same channel.
    """

    means: list[Real]  # of the recorded batch, for each label
    whiteners: list[Real]
    freedom: float

    @classmethod
    def new(cls, recorded: list[Real], simulated: list[Real], spread: list[Real]) -> "Yardstick":
        """``spread`` has rows whose covariance is taken for that of both."""
        whiteners, freedom = [], 0.0
        for mine, ours, rows in zip(recorded, simulated, spread, strict=True):
            covariance = np.cov(rows, rowvar=False)
            deviation = np.sqrt(np.diag(covariance)) + 1e-4  # so that rounding counts for nothing
            values, vectors = np.linalg.eigh(covariance / np.outer(deviation, deviation))
            variance = (values + RIDGE) * (1 / len(mine) + 1 / len(ours))
            whiteners.append((vectors / np.sqrt(variance)).T / deviation)
            freedom += np.sum(values / (values + RIDGE))
        return cls([rows.mean(axis=0, dtype=float) for rows in recorded], whiteners, freedom)

    def __call__(self, simulated: list[Real]) -> Real:
        groups = zip(self.whiteners, self.means, simulated, strict=True)
        return np.hstack([W @ (mean - rows.mean(axis=0, dtype=float)) for W, mean, rows in groups])

    def chance(self, residual: Real) -> float:
        """Of so large a residual, for the same channel."""
        return float(scipy.stats.chi2.sf(residual @ residual, self.freedom))


def single(matrix: Real | Complex) -> Complex:
    """In single precision, without the entries so small that products with them would be slow."""
    return np.where(np.abs(matrix) > 1e-12, matrix, 0).astype(np.complex64)


def _energy(x: Complex) -> Real:
    return np.asarray(np.einsum("nk,nk->n", x.conj(), x).real)


def _pooled(x: Real) -> Real:
    """The columns of x, with neighbours added together until there are ``POOLS`` at most."""
    if x.shape[1] <= POOLS:
        return x
    return np.add.reduceat(x, np.arange(POOLS) * x.shape[1] // POOLS, axis=1)
