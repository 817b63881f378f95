"""What a linear filter can do in a channel, estimated from its echoes alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import zherk

from npradar.arrays import Complex, Real, blocks
from npradar.errors import InputError


def sample_covariance(z: Complex) -> Complex:
    """The mean of z z^H over the rows of z (n, K), in double precision."""
    # BLAS's Hermitian product fills only the upper triangle, which halves the work.
    upper = sum(zherk(1 / len(z), z[block].T) for block in blocks(len(z), 4096))
    return np.asarray(upper + np.triu(upper, 1).conj().T)


@dataclass(frozen=True, eq=False)
class Fit:
    """K filters whose outputs are uncorrelated, with a target and without, the best first.

    The first is the filter with the highest SINR. No signal level or signature is assumed.
    """

    covariance: Complex  # (K, K), of the echoes without a target
    filters: Complex  # (K, K): each column w has w^H R w = 1
    gains: Real  # (K,): each filter's output power with a target, 1 + SINR

    @classmethod
    def of(cls, absent: Complex, present: Complex) -> Fit:
        """From echoes (n, K) without a target and with one."""
        return cls.of_covariances(sample_covariance(absent), sample_covariance(present))

    @classmethod
    def of_covariances(cls, R0: Complex, R1: Complex) -> Fit:
        """From the echoes' covariances (K, K), without a target and with one."""
        level = float(np.trace(R0 + R1).real) / len(R0)
        if not 1e-60 < level < 1e60:
            raise InputError(
                f"the channel's echoes have a mean power of {level:.3g}; it must be from 1e-60 "
                "to 1e60"
            )
        R0 = R0 + 1e-13 * level * np.eye(len(R0))  # a simulator may have directions without noise
        W = np.linalg.inv(np.linalg.cholesky(R0))  # W z is white
        gains, directions = np.linalg.eigh(W @ R1 @ W.conj().T)
        return cls(R0, W.conj().T @ directions[:, ::-1], gains[::-1])

    def whiten(self, z: Complex) -> Complex:
        """Every filter's output w^H z, for each row of z (n, K)."""
        return np.asarray((self.filters.conj().T.astype(z.dtype) @ z.T).T)


@dataclass(frozen=True, eq=False)
class Target:
    """What a target adds to an echo, in the few directions where it adds much."""

    centre: Complex  # (K,): the mean echo without a target, or zeros if it is within chance of that
    filters: Complex  # F (r, K): without a target, F (z - centre) is white
    signatures: Complex  # (r, K): the echo that gives each filter alone an output of 1
    outputs: Complex  # (n, r): the filters' outputs for the echoes with a target
    power: float  # what a target adds to their energy, on average

    @classmethod
    def of(cls, absent: Complex, present: Complex) -> Target:
        """From echoes (n, K) without a target and with one."""
        n, K = absent.shape
        centre = absent.mean(axis=0, dtype=complex)
        standard_errors = absent.astype(complex).std(axis=0) / n**0.5
        if np.all(np.abs(centre) <= 4 * standard_errors):
            centre = np.zeros_like(centre)
        absent, present = absent - centre, present - centre

        # A few huge spikes would dominate both covariances, so the largest echoes are scaled down.
        ceiling = float(np.quantile(np.abs(present).max(axis=1), 0.99)) or np.inf
        absent, present = _limited(absent, ceiling), _limited(present, ceiling)
        fit = Fit.of(absent, present)

        # A direction counts if it has a tenth of the best one's SINR, beyond what chance gives.
        chance = (1 + np.sqrt(2 * K / n)) ** 2
        rank = max(int(np.sum(fit.gains > chance + (fit.gains[0] - 1) / 10)), 1)
        W = fit.filters[:, :rank]
        power = max(float(np.sum(fit.gains[:rank] - 1)), 0.0)
        return cls(centre, W.conj().T, (fit.covariance @ W).T, present @ W.conj(), power)

    def steady_echoes(self, n: int) -> Complex:
        """Up to n echoes (n, K) of the target alone, each with its mean power."""
        mean = self.outputs.mean(axis=0)
        phase_is_known = np.linalg.norm(mean) ** 2 > self.power / 2
        if phase_is_known:
            shapes = np.tile(mean, (min(n, len(self.outputs)), 1))
        else:  # the stronger echoes show its shapes best, and the phases go once round the circle
            some = self.outputs[: 2 * n]
            shapes = some[np.argsort(np.linalg.norm(some, axis=1))[len(some) // 2 :]]
            shapes *= np.exp(2j * np.pi * np.arange(len(shapes)) / len(shapes))[:, None]
        shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
        return np.asarray(self.power**0.5 * shapes @ self.signatures, np.complex64)


def _limited(z: Complex, ceiling: float) -> Complex:
    """Scale down each row of z (n, K) whose largest modulus is above the ceiling."""
    return np.asarray(z / np.maximum(np.abs(z).max(axis=1, keepdims=True) / ceiling, 1))
