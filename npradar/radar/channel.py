"""The channel of Sec. V-A: a Rayleigh target, Weibull clutter and correlated noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from npradar.arrays import Complex, Labels, Real, matvec
from npradar.errors import InputError, require_count, require_number, require_shape
from npradar.radar.fast import FFT_CHIPS, autoregress, echo_by_fft
from npradar.radar.sampling import gaussian, weibull

MAX_CHIPS = 4096


def echo(a: Complex, cells: Complex) -> Complex:
    """Eqs. 36 and 37: the sum over g of gamma_g J_g a, where J_g delays a by g chips.

    a (n, K) holds a waveform for each sample, and cells (n, 2K-1) each range cell's gain gamma_g,
    from g = -K+1 to K-1. The result (n, K) is the middle of their convolution, so J_g is never
    formed.
    """
    K = a.shape[1]
    require_shape("the range cells' gains must be", cells.shape, (len(cells), 2 * K - 1))
    if K > FFT_CHIPS:
        return echo_by_fft(a, cells)
    # z_k = sum_h a_h gamma_(k-h), and gamma_g is in column g + K-1
    z: Complex = a[:, :1] * cells[:, K - 1 :]
    for h in range(1, K):
        z += a[:, h, None] * cells[:, K - 1 - h : 2 * K - 1 - h]
    return z


def echo_backward(cells: Complex, dz: Complex) -> Complex:
    """Carry dz (n, K) back to da (n, K)."""
    # da = sum_g conj(gamma_g) J_g^T dz, and J_g^T = J_(-g): an echo from the mirrored cells
    return echo(dz, cells[:, ::-1].conj())


@dataclass(frozen=True)
class Scenario:
    """What the radar faces. The defaults are the paper's, and powers are relative to the noise."""

    chips: int = 8  # K
    snr_db: float = 12.5  # eq. 41
    rho: float = 0.7  # correlation of the noise from one chip to the next
    clutter_db: tuple[float, ...] = (-11.7,)  # power of a cell: one for all, or 2K-1
    clutter_shape: tuple[float, ...] = (2.0,)  # Weibull beta; with several, each sample picks one

    def __post_init__(self) -> None:
        require_count("chips", self.chips, 1, MAX_CHIPS)
        require_number("snr_db", self.snr_db, -60, 60)
        require_number("rho", self.rho, -0.9999, 0.9999)
        for name, low, high in (("clutter_db", -200, 60), ("clutter_shape", 0.25, 2)):
            values = np.ravel(getattr(self, name)).tolist()  # a lone number will do, or a list
            for value in values or [None]:
                require_number(name, value, low, high)
            object.__setattr__(self, name, tuple(map(float, values)))
        if len(self.clutter_db) not in (1, self.n_cells):
            raise InputError(
                f"clutter_db needs 1 value or 2K-1 = {self.n_cells}; got {len(self.clutter_db)}"
            )

    @property
    def n_cells(self) -> int:
        """How many range cells return clutter: 2K-1."""
        return 2 * self.chips - 1

    @property
    def target_power(self) -> float:
        """sigma_alpha^2."""
        return float(10 ** (self.snr_db / 10))

    @cached_property
    def clutter_power(self) -> Real:
        """sigma_gamma^2 of each cell, (2K-1,)."""
        return np.broadcast_to(10 ** (np.array(self.clutter_db) / 10), self.n_cells)

    @cached_property
    def clutter_covariance(self) -> Real | Complex:
        """E[gamma gamma^H], (2K-1, 2K-1). Only the model-based tools read it."""
        return np.diag(self.clutter_power)

    @cached_property
    def noise_covariance(self) -> Real:
        """Omega_n (K, K), with entries rho^|k-h|."""
        k = np.arange(self.chips)
        omega_n: Real = float(self.rho) ** np.abs(k[:, None] - k)
        return omega_n

    @cached_property
    def noise_factor(self) -> Real:
        """The lower triangular F (K, K) with F F^T = Omega_n."""
        return np.linalg.cholesky(self.noise_covariance)

    def draw_clutter(self, rng: np.random.Generator, n: int, dtype: DTypeLike) -> Complex:
        """The scattering coefficients gamma_g of n samples, (n, 2K-1)."""
        shape: Real | float = self.clutter_shape[0]
        if len(self.clutter_shape) > 1:
            shape = rng.choice(self.clutter_shape, (n, 1)).astype(np.finfo(dtype).dtype)
        power = self.clutter_power if np.ptp(self.clutter_power) else self.clutter_power[:1]
        return weibull(rng, (n, self.n_cells), dtype, shape, power)

    def draw(
        self, rng: np.random.Generator, labels: Labels, dtype: DTypeLike
    ) -> tuple[Complex, Complex]:
        """All that is random: the cells (n, 2K-1), target included; the noise (n, K)."""
        n = len(labels)
        cells = np.array(self.draw_clutter(rng, n, dtype), dtype)  # a copy, to add the target to
        require_shape("draw_clutter must return shape", cells.shape, (n, self.n_cells))
        white = gaussian(rng, (n, 1 + self.chips), dtype)  # one draw for alpha, K for the noise
        alpha = self.target_power**0.5 * white[:, 0]
        if type(self) is Scenario:  # the same as below, without a K by K product
            noise = autoregress(float(self.rho), white[:, 1:])
        else:
            require_shape("noise_factor must be", self.noise_factor.shape, (self.chips,) * 2)
            noise = matvec(self.noise_factor.astype(dtype), white[:, 1:])  # its covariance is F F^T
        # Eq. 5. Since J_0 = I, the target is one more scatterer in the middle cell.
        cells[:, self.chips - 1] += labels * alpha
        return cells, noise

    def __call__(self, rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
        """Eq. 4: send the waveforms a (n, K) and return what comes back, z (n, K)."""
        require_shape("waveforms must be", a.shape, (len(labels), self.chips))
        cells, noise = self.draw(rng, labels, np.result_type(a, np.complex64))
        require_shape("the noise must be", noise.shape, a.shape)
        return echo(a, cells) + noise
