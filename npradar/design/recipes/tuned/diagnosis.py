"""Step 2: testing whether the echoes call for more than the square law."""

import math

import numpy as np

from npradar.analysis.fitting import Fit
from npradar.arrays import Complex


def one_filter_is_best(fit: Fit, absent: Complex) -> bool:
    """Whether the target has one signature, in a Gaussian background.

    The likelihood ratio then depends only on the first filter's output, and the SINR is all that
    the waveform can improve. If the phase is random too, no detector beats the square law.
    """
    n, K = absent.shape
    # Sampling error alone lifts the largest of the other gains to about (1 + sqrt(2 K / n))^2.
    # A second signature counts once it adds a quarter to that.
    if np.any(fit.gains[1:] > 1.25 * (1 + math.sqrt(2 * K / n)) ** 2):
        return False
    power = np.abs(fit.whiten(absent)) ** 2
    for k in (1, K):  # the energy of k Gaussian outputs has the mean square k (k + 1)
        excess = np.mean(power[:, :k].sum(axis=1, dtype=float) ** 2) - k * (k + 1) * n / (n + 1)
        if abs(excess) > 4 * math.sqrt(4 * k * (k + 1) / n):  # four standard errors
            return False
    return True


def phase_matters(fit: Fit, absent: Complex, present: Complex) -> bool:
    """Whether z and exp(j phi) z differ in likelihood. If not, E[u] = E[u^2] = 0 for any filter."""
    outputs = np.hstack([fit.whiten(absent), fit.whiten(present)]).astype(complex)
    terms = np.hstack([outputs, outputs**2])
    # With random phases, |sum|^2 / sum |term|^2 is exponential, however spiky the echoes are.
    limit = math.log(terms.shape[1] / 1e-4)  # one of them passes this once in 10,000 times
    return bool(np.any(np.abs(terms.sum(axis=0)) ** 2 > limit * np.sum(np.abs(terms) ** 2, axis=0)))
