"""The likelihood ratio (eq. 6) of two fitted densities, each a mixture of zero-mean Gaussians.

A mixture suits echoes whose covariance changes from pulse to pulse, as with a jammer that hops.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from npradar.arrays import Complex, Real, blocks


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

    @cached_property
    def _roots(self) -> Complex:
        """The Hermitian A_m (M, K, K) with A_m A_m = R_m."""
        values, V = np.linalg.eigh(self.covariances)
        return np.asarray(V * np.sqrt(values)[:, None] @ V.conj().mT)

    @property
    def theta(self) -> Real:
        """ln weight_m and pack(A_m) for each m. No step can make a weight or a power negative."""
        return np.column_stack([np.log(self.weights), pack(self._roots)]).ravel()

    def with_theta(self, theta: Real) -> Mixture:
        """Other parameters. The weights are not rescaled: their sum only shifts ln p."""
        M, K, _ = self.covariances.shape
        rows = theta.reshape(M, -1)
        A = unpack(rows[:, 1:], K)
        return replace(self, weights=np.exp(rows[:, 0]), covariances=A @ A)

    def backward(self, z: Complex, dlogs: Real) -> tuple[Real, Complex]:
        """Carry the gradient (n,) at ln p(z) back to dtheta and to dz (n, K)."""
        P, A, K = np.linalg.inv(self.covariances), self._roots, z.shape[1]
        counts, sums, dz = np.zeros(len(P)), np.zeros((len(P), K * K)), np.empty_like(z)
        for block in cache_blocks(z):
            products = outer_products(z[block])
            d = dlogs[block] * self.posterior(products)[1]  # at each component's logarithm, (M, n)
            counts += d.sum(axis=1)
            sums += d @ products.T
            # dz = -2 sum_m d_m R_m^-1 z
            dz[block] = -2 * np.einsum("qkh,qh->qk", unpack(d.T @ pack(P), K), z[block])
        # dR_m = sum_q d_mq (R_m^-1 z_q z_q^H R_m^-1 - R_m^-1), and dA = dR A + A dR
        dR = P @ unpack(sums, K) @ P - counts[:, None, None] * P
        return np.column_stack([counts, pack(dR @ A + A @ dR)]).ravel(), dz


@dataclass(frozen=True, eq=False)
class MixtureDetector:
    """The score ln p(x | target) - ln p(x | no target), for the whitened echo x = W z."""

    kind: ClassVar[str] = "mixture"
    whitening: Complex  # W (K, K). It only spares float32's precision, and is not part of theta.
    absent: Mixture
    present: Mixture

    @property
    def theta(self) -> Real:
        """That of the mixture without a target, then that of the one with a target."""
        return np.concatenate([self.absent.theta, self.present.theta])

    def with_theta(self, theta: Real) -> MixtureDetector:
        """The same detector with other parameters."""
        p0, p1 = np.split(theta, [self.absent.weights.size + self.absent.covariances.size])
        return replace(self, absent=self.absent.with_theta(p0), present=self.present.with_theta(p1))

    def forward(self, z: Complex) -> tuple[Real, Complex]:
        """z (n, K) -> log-likelihood ratios (n,), and the tape, which is x."""
        x = z @ self.whitening.T.astype(np.result_type(z, np.complex64))
        logits = np.empty(len(x), x.real.dtype)
        for block in cache_blocks(x):
            products = outer_products(x[block])
            logits[block] = self.present.posterior(products)[0] - self.absent.posterior(products)[0]
        return logits, x

    def backward(self, x: Complex, dlogits: Real) -> Real:
        """Carry dlogits (n,) back to dtheta."""
        absent, present = self.absent.backward(x, -dlogits), self.present.backward(x, dlogits)
        return np.concatenate([absent[0], present[0]])

    def backward_to_input(self, x: Complex, dlogits: Real) -> Complex:
        """Carry dlogits (n,) back to dz (n, K)."""
        dx = self.absent.backward(x, -dlogits)[1] + self.present.backward(x, dlogits)[1]
        return dx @ self.whitening.conj().astype(x.dtype)  # W^H dx

    def score(self, z: Complex) -> Real:
        """The forward pass alone: z (n, K) -> logits (n,)."""
        return self.forward(z)[0]
