"""The likelihood ratio (eq. 6) of two fitted densities, each a mixture of zero-mean Gaussians.

A mixture suits echoes whose covariance changes from pulse to pulse, as with a jammer that hops.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from npradar.arrays import Array, Complex, Real
from npradar.design.detectors.interface import SavedDetector
from npradar.learn.blocks import blocks


def pack(A: Complex) -> Real:
    """Hermitian matrices (M, K, K) as real rows (M, K^2), so that tr(A B) = pack(A) . pack(B).

    Re A is symmetric and Im A is antisymmetric, so their sum loses nothing.
    """
    return np.asarray((A.real + A.imag).reshape(len(A), -1))


def unpack(rows: Real, K: int) -> Complex:
    """The inverse of ``pack``."""
    P = rows.reshape(-1, K, K)
    return np.asarray((P + P.mT) / 2 + 1j * (P - P.mT) / 2)


def outer_products(z: Complex) -> Real:
    """pack(z z^H) for each row of z (n, K), as the columns of a (K^2, n) array."""
    x, y = np.ascontiguousarray(z.real.T), np.ascontiguousarray(z.imag.T)
    return np.asarray(((x + y)[:, None] * x + (y - x)[:, None] * y).reshape(-1, len(z)))


def cache_blocks(z: Complex) -> list[slice]:
    """Runs of rows whose outer products fit in the cache."""
    return blocks(len(z), min(max(2**16 // z.shape[1] ** 2, 64), 1024))


@dataclass(frozen=True, eq=False)
class Mixture:
    """p(z) = sum_m weight_m CN(z; 0, R_m)."""

    weights: Real  # (M,)
    covariances: Complex  # (M, K, K)

    @cached_property
    def _terms(self) -> tuple[Real, Real]:
        """ln weight_m - ln det R_m as (M, 1), and pack(R_m^-1) as (M, K^2)."""
        offsets = np.log(self.weights) - np.linalg.slogdet(self.covariances).logabsdet
        return offsets[:, None], pack(np.linalg.inv(self.covariances))

    def posterior(self, products: Real) -> tuple[Real, Real]:
        """From ``outer_products``: ln p(z) + K ln pi (n,), and P(component m | z) (M, n)."""
        offsets, precisions = (term.astype(products.dtype) for term in self._terms)
        # ln weight_m - ln det R_m - z^H R_m^-1 z
        logs = offsets - precisions @ products
        top = logs.max(axis=0)
        shares = np.exp(np.maximum(logs - top, -40))  # subnormal numbers would be slow
        total = shares.sum(axis=0)
        return top + np.log(total), shares / total


@dataclass(frozen=True, eq=False)
class MixtureDetector:
    """The score ln p(x | target) - ln p(x | no target), for the whitened echo x = W z."""

    whitening: Complex  # W (K, K)
    absent: Mixture
    present: Mixture

    def score(self, z: Complex) -> Real:
        """z (n, K) -> log-likelihood ratios (n,)."""
        x = z @ self.whitening.T.astype(z.dtype)
        scores = np.empty(len(x), x.real.dtype)
        for block in cache_blocks(x):
            products = outer_products(x[block])
            scores[block] = self.present.posterior(products)[0] - self.absent.posterior(products)[0]
        return scores

    def saved(self) -> SavedDetector:
        """The detector as model.npz holds it. The first index is 0 for absent and 1 for present."""
        arrays = {
            "whitening": self.whitening,
            "weights": np.stack([self.absent.weights, self.present.weights]),
            "covariances": np.stack([self.absent.covariances, self.present.covariances]),
        }
        return SavedDetector({"detector": "mixture"}, arrays, version=3)

    @classmethod
    def restore(cls, arrays: dict[str, Array]) -> MixtureDetector:
        """The inverse of ``saved``."""
        absent, present = map(Mixture, arrays["weights"], arrays["covariances"])
        return cls(arrays["whitening"], absent, present)
