"""Taking strong targets' echoes out of the lines, so that their sidelobes hide no weaker target.

This is the CLEAN algorithm: the strongest echo is fitted and subtracted, and then the next.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import fft, fftfreq, ifft

from npradar.arrays import Complex, Real
from npradar.design.scan.response import Response

PAD = 3  # the samples on each side into which a delayed echo may spread
FITTED = 2  # an echo is fitted to the filter's output in its own cell, and this many on each side
LAGS = range(-FITTED, FITTED + 1)
DELAYS = 32  # in a cell. The nearest leaves an error about 30 dB below the echo.


def subtract_echoes(
    samples: Complex, response: Response, power: Real, least: Real
) -> tuple[Complex, Real]:
    """The lines (n, N) without the echoes of the cells whose ``power`` (n, M) is over ``least``.

    Also gives the power (n, M) that stronger echoes left in each such cell, and 0 in the others.
    """
    filters, echoes, outputs = _templates(response)
    norms = np.linalg.norm(outputs, axis=-1)
    padded = np.pad(samples, ((0, 0), (PAD, PAD)))
    rest, peaks = padded.copy(), np.zeros_like(power)
    cells = np.argwhere(power > least)
    for row, cell in cells[np.argsort(-power[power > least])].tolist():
        window = row, slice(cell, cell + echoes.shape[1])
        found = np.vecdot(filters, rest[window])
        before = np.vdot(filters[FITTED], padded[window]) or np.inf  # 0 if the power is rounding
        peak = power[row, cell] * abs(found[FITTED] / before) ** 2
        if peak > least[row, cell]:  # otherwise it was a sidelobe
            fits = np.vecdot(outputs, found) / norms
            shift, delay = best = divmod(int(np.abs(fits).argmax()), len(echoes))
            rest[window] -= fits[best] / norms[best] * np.roll(echoes[delay], LAGS[shift])
            peaks[row, cell] = peak
    return rest[:, PAD:-PAD], peaks


@lru_cache(maxsize=8)
def _templates(response: Response) -> tuple[Complex, Complex, Complex]:
    """The main filter at each fitted cell, the echo at each delay, and the outputs that it gives.

    The outputs are (shifts, delays, fitted cells). Whole shifts are tried too, because an echo
    between two samples need not peak at either.
    """
    w, echo = np.pad([response.filters[-1], response.echoes[0]], ((0, 0), (PAD, PAD)))
    filters = np.array([np.roll(w, lag) for lag in LAGS])
    # Between its samples a pulse may be smooth, like a chirp, or be made of flat chips.
    delays, turn = fftfreq(DELAYS)[:, None], -2j * np.pi * fftfreq(len(echo))
    smooth = np.exp(turn * delays)
    flat = 1 - np.abs(delays) + np.abs(delays) * np.exp(turn * np.sign(delays))
    echoes = ifft(fft(echo) * np.r_[smooth, flat])
    outputs = [np.roll(echoes, lag, axis=1) @ filters.conj().T for lag in LAGS]
    return filters, echoes, np.array(outputs)
