"""The draws that go into the channel: the labels, and the policy's tries."""

import math

import numpy as np
import scipy  # which loads its parts only when they are used

from npradar.arrays import Complex, Labels
from npradar.vectors.step.phases import dependence, impropriety, offset
from npradar.vectors.step.report import LEVEL, VISIBLE, Figure, Finding


def check_labels(labels: Labels, prior: float) -> Finding:
    """Any order will do, and so will a batch that is balanced exactly."""
    n, share = len(labels), float(labels.mean())
    error = math.sqrt(prior * (1 - prior) / n)
    figures = (Figure("share of targets", share, error, prior, VISIBLE * error),)
    if scipy.stats.binomtest(int(labels.sum()), n, prior).pvalue < LEVEL:
        text = f"{share:.1%} of the rows have a target, and the prior is {prior:.1%}."
        return Finding("labels", "failed", text, ("target_prior",), figures)
    return Finding("labels", "ok", "The share of targets fits the prior.", (), figures)


def are_tries(a: Complex, v: float) -> bool:
    """Whether the rows of a (n, K) lie about one waveform, and are not just any waveforms."""
    centre = np.sum(np.abs(a.mean(axis=0)) ** 2)
    return len(a) > 1 and bool(centre > (1 - v) / 2 * np.mean(np.sum(np.abs(a) ** 2, axis=1)))


def centred_on(a: Complex, y: Complex, v: float) -> bool:
    """Whether the mean of a (n, K) is sqrt(1 - v) y; or, with the policy off, a (1, K) is y."""
    if len(a) == 1:
        return bool(np.allclose(a[0], y, rtol=0, atol=2e-4))  # which allows for four decimals
    n, K = a.shape
    distance = np.sum(np.abs(a.mean(axis=0) - math.sqrt(1 - v) * y) ** 2)
    variance = np.sum(a.var(axis=0, ddof=1)) / n
    return bool(scipy.stats.f.sf(distance / variance, 2 * K, 2 * K * (n - 1)) >= LEVEL)


def points_along(a: Complex, y: Complex, v: float) -> bool:
    """The same, but for the mean's length."""
    length = np.linalg.norm(a.mean(axis=0)) / (math.sqrt(1 - v) if len(a) > 1 else 1)
    return centred_on(a, length * y / np.linalg.norm(y), v)


def check_tries(a: Complex, y: Complex | None, v: float) -> Finding:
    """Hold a (n, K) against CN(sqrt(1 - v) y, (v / K) I). Without y, any of unit energy will do."""
    n, K = a.shape
    centre = a.mean(axis=0)
    length = float(np.linalg.norm(centre))
    noise = a - centre
    variance = float(np.sum(np.abs(noise) ** 2)) / (n - 1)
    length_error, variance_error = math.sqrt(variance / (2 * K * n)), variance / math.sqrt(n * K)
    figures = (
        Figure("policy's mean, norm", length, length_error, (1 - v) ** 0.5, VISIBLE * length_error),
        Figure("policy's variance", variance, variance_error, v, VISIBLE * variance_error),
    )

    def failed(cause: str, text: str) -> Finding:
        return Finding("policy", "failed", text, (cause,), figures)

    def has_variance(expected: float) -> bool:
        chance = scipy.stats.gamma.cdf(variance / expected * (n - 1) * K, (n - 1) * K)
        return bool(LEVEL / 2 < chance < 1 - LEVEL / 2)

    if problem := _not_white(a, noise):
        return failed(*problem)
    if not has_variance(v):
        if has_variance(2 * v):
            return failed("variance_per_part", "Each real part has the variance v / K, not v / 2K.")
        return failed(
            "policy_variance",
            f"The tries' variance over all chips is {variance / v:.3g} times v = {v:.4g}. If you "
            "mean it to be, give it in the settings (--policy-variance).",
        )
    if not centred_on(a, centre / length if y is None else y, v):
        if y is not None and not points_along(a, y, v):
            return failed("unexplained", NOT_Y)
        return failed(
            "policy_mean" if length < 1.2 else "unit_power",  # which gives sqrt(K) or more
            f"The tries' mean has the norm {length:.4f}. It must be sqrt(1 - v) y, where y has "
            "unit energy.",
        )
    return Finding("policy", "ok", "The tries are white Gaussian noise about y.", (), figures)


NOT_Y = (
    "a is not centred on the waveform that theta_t gives. Save theta_t before the optimiser's "
    "step. If the transmitter's input is not eq. 40's chirp, save it as s. In MATLAB, turn a "
    "complex matrix with .' and not with ', which conjugates it."
)


def _not_white(a: Complex, noise: Complex) -> tuple[str, str] | None:
    """The cause and its description, if the noise (n, K) is not white, circular and Gaussian."""
    level = LEVEL / 4
    power = np.abs(noise) ** 2
    if np.ptp(np.sum(np.abs(a) ** 2, axis=1)) < 1e-3 * power.mean() ** 0.5:
        return "policy_variance", "Each try has the same energy. The paper does not normalise them."
    rows, parts = dependence(noise, np.ones(len(a), bool), level), impropriety(noise, level)
    if rows > max(1, parts):
        return "rows_dependent", "The noise in the tries is filtered or repeated down the batch."
    if parts > 1:
        return "not_circular", "The tries' real and imaginary parts must be independent and alike."
    if noise.shape[1] > 1 and offset(noise[:, 1:] * noise[:, :-1].conj(), level) > 1:
        return "policy_variance", "The noise in a try must be independent from chip to chip."
    if scipy.stats.kstest(power.ravel() / power.mean(), "expon").pvalue < level:
        return "policy_variance", "The noise in the tries is not Gaussian, or differs among chips."
    return None
