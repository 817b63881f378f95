"""R(y), the covariance of clutter plus noise in the model, and its inverse applied to a vector.

R = Y C Y^H + Omega_n, where the columns of Y are the delayed pulses J_g y, and C is the covariance
of the cells. Forming that product and solving with it take K^3 steps. These ways are quicker:

- A product with Y is an echo, which is a convolution.
- With uncorrelated cells, so is each diagonal of R, and conjugate gradients need no R at all.
- If they also have equal powers, R is Toeplitz. Levinson's recursion then solves in K^2 steps.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, ifft, next_fast_len
from scipy.linalg import cho_factor, cho_solve, eigvalsh_tridiagonal, solve_toeplitz, toeplitz
from scipy.sparse.linalg import LinearOperator, cg

from npradar.analysis.assumptions import overridden
from npradar.arrays import Complex, in_blocks
from npradar.radar import Scenario, echo

MAX_DIRECT_CHIPS = 256  # beyond this, conjugate gradients are usually quicker than Cholesky


def shifts(y: Complex) -> Complex:
    """The matrix Y (K, 2K-1) whose columns are J_g y, so that the clutter of eq. 36 is Y gamma."""
    K = len(y)
    padded = np.concatenate([np.zeros(K - 1), y, np.zeros(K - 1)])  # y_k is at k + K-1
    k, g = np.arange(K)[:, None], np.arange(1 - K, K)
    return np.asarray(padded[k - g + K - 1])  # (J_g y)_k = y_(k-g)


def is_toeplitz(scenario: Scenario) -> bool:
    """Whether clutter and noise are stationary, so that R's first column is all there is to R."""
    is_own = overridden(scenario, "clutter_covariance", "noise_covariance")
    return not is_own and np.ptp(scenario.clutter_power) == 0


def covariance_matrix(y: Complex, scenario: Scenario) -> Complex:
    """R (K, K)."""
    if is_toeplitz(scenario):
        return np.asarray(toeplitz(_first_column(y, scenario)))
    if overridden(scenario, "clutter_covariance"):
        # ``echo`` multiplies each row by Y^T.
        C = np.asarray(scenario.clutter_covariance, complex)
        CYH = echo(y[None], C.conj()).conj()
        return np.asarray(echo(y[None], CYH.T).T + scenario.noise_covariance)
    return np.asarray(_uncorrelated_clutter(y, scenario) + scenario.noise_covariance)


def optimal_filter(y: Complex, scenario: Scenario) -> Complex:
    """w = R^-1 y, (K,)."""
    if is_toeplitz(scenario):
        return np.asarray(solve_toeplitz(_first_column(y, scenario), y))
    is_own = overridden(scenario, "clutter_covariance", "noise_covariance")
    if len(y) > MAX_DIRECT_CHIPS and not is_own:
        w, has_converged = _by_conjugate_gradients(y, scenario)
        if has_converged:
            return w
    return np.asarray(cho_solve(cho_factor(covariance_matrix(y, scenario)), y))


def cell_responses(y: Complex, w: Complex) -> Complex:
    """Y^H w, (2K-1,): the conjugate of what each cell's echo gives at the output of filter w."""
    return np.correlate(w, y, "full")


def clutter_gradient(y: Complex, w: Complex, scenario: Scenario) -> Complex:
    """The gradient (K,) of w^H R w with respect to y, with w held fixed."""
    # d(w^H Y C Y^H w) = 2 Re(w^H dY c) with c = C Y^H w, and dY c is an echo of dy from cells c
    if overridden(scenario, "clutter_covariance"):
        c = scenario.clutter_covariance @ cell_responses(y, w)
    else:
        c = scenario.clutter_power * cell_responses(y, w)
    return 2 * np.convolve(w, c[::-1].conj(), "valid")


def least_noise(scenario: Scenario) -> float:
    """The least noise that a filter of unit norm can leave: Omega_n's smallest eigenvalue."""
    K, rho = scenario.chips, float(scenario.rho)
    if K == 1 or overridden(scenario, "noise_covariance"):
        return float(np.linalg.eigvalsh(scenario.noise_covariance)[0])
    # (1 - rho^2) times the inverse of Omega_n is tridiagonal.
    diagonal = np.r_[1, np.full(K - 2, 1 + rho**2), 1]
    return float((1 - rho**2) / eigvalsh_tridiagonal(diagonal, np.full(K - 1, -rho))[-1])


def _first_column(y: Complex, scenario: Scenario) -> Complex:
    """R_(k,0): a cell's power times the autocorrelation of y at lag k, plus rho^k."""
    K = len(y)
    autocorrelation = np.correlate(y, y, "full")[K - 1 :]
    noise = float(scenario.rho) ** np.arange(K)
    return np.asarray(scenario.clutter_power[0] * autocorrelation + noise)


def _by_conjugate_gradients(y: Complex, scenario: Scenario) -> tuple[Complex, bool]:
    """R^-1 y for uncorrelated cells, and whether it was found in about the time of a direct solve.

    The preconditioner is R's inverse for an endless window and cells of one power.
    """
    K, n = len(y), next_fast_len(2 * len(y) - 1)
    lags = np.arange(1 - K, K)  # a negative one is stored at the end, as the FFT has it
    power, correlation = np.zeros((2, n))
    power[lags] = scenario.clutter_power
    correlation[lags] = float(scenario.rho) ** np.abs(lags)
    pulse, noise = fft(y, n), fft(correlation).real
    spectrum = np.mean(scenario.clutter_power) * np.abs(pulse) ** 2 + np.abs(noise)

    def times_r(v: Complex) -> Complex:
        V = fft(v, n)
        cells = power * ifft(pulse.conj() * V)  # C Y^H v
        return np.asarray(ifft(pulse * fft(cells) + noise * V)[:K])

    R = LinearOperator((K, K), times_r, dtype=complex)
    M = LinearOperator((K, K), lambda v: ifft(fft(v, n) / spectrum)[:K], dtype=complex)
    w, failed = cg(R, y, rtol=1e-12, maxiter=4 * K, M=M)
    return w, not failed


def _uncorrelated_clutter(y: Complex, scenario: Scenario) -> Complex:
    """Y C Y^H (K, K) for a diagonal C."""
    K = len(y)
    delayed = sliding_window_view(np.r_[y, np.zeros(K - 1)], K)  # y_(h+d)
    # R_(k+d,k) = sum_h y_(h+d) conj(y_h) power_(k-h), which is an echo from the cells' powers
    power = scenario.clutter_power.astype(complex)[None]
    diagonals = in_blocks(lambda late: echo(late * y.conj(), power), 256, delayed)  # by d, then k
    rows, columns = np.tril_indices(K)
    R = np.empty((K, K), complex)
    R[rows, columns] = diagonals[rows - columns, columns]
    R[columns, rows] = R[rows, columns].conj()
    return R
