"""Tests of phases, which need no model: each row of draws is as likely turned by any angle.

So a product of draws that turns with one row, or with one row against another, has a uniform phase.
Summed over the batch it is a random walk, whose squared length over its variance is exponential at
most: Rayleigh's test. Each function gives that ratio as a multiple of the limit that chance passes
with probability ``level``. One mistake can upset several tests, and the largest ratio names it.
"""

import numpy as np

from npradar.arrays import Complex, Labels


def offset(values: Complex, level: float) -> float:
    """Above 1 if any column of the values (n, m) has a mean."""
    walks = np.abs(values.sum(axis=0)) ** 2
    variances = np.sum(np.abs(values) ** 2, axis=0) + 1e-30
    return float(np.max(walks / variances) / np.log(values.shape[1] / level))  # after Bonferroni


def impropriety(values: Complex, level: float) -> float:
    """Above 1 if the real and imaginary parts of the values (n, m) differ in power or correlate."""
    return offset(np.column_stack([values**2, np.sum(values**2, axis=1)]), level)


def dependence(values: Complex, groups: Labels, level: float) -> float:
    """Above 1 if the rows of the values (n, m) resemble each other, at any distance.

    A mean in either group of rows does not count.
    """
    n, x = len(values), phasors(values)
    for group in np.unique(groups):
        x[groups == group] -= x[groups == group].mean(axis=0)
    spectrum = np.fft.fft(x, 2 * n, axis=0)
    sums = np.fft.ifft(np.abs(spectrum) ** 2, axis=0)[1:n]  # over rows q, of x[q + lag] conj(x[q])
    ratios = np.max(np.abs(sums) ** 2, axis=1) / np.arange(n - 1, 0, -1)
    return float(ratios.max() / np.log(values.size / level))


def phasors(values: Complex) -> Complex:
    """Each value over its modulus, and 0 for 0."""
    return np.asarray(values / np.maximum(np.abs(values), 1e-30))
