"""The multiple of a reference level that Gaussian interference exceeds at a given rate.

C (N + 1, N + 1) is the covariance of a tested cell, which comes first, and its N reference cells.
All have unit power.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from npradar.arrays import Complex, Real
from npradar.radar import gaussian, generator

DRAWS = 2**15  # these give Pfa to about 3% at 5e-4, and 10% at 1e-12
LOUD = 1 / 8  # the share of the reference cells that are drawn at their true power
FLOOR = 1e-9  # the power that is added to each cell, in case some repeat others exactly


def solve(rate: Callable[[float], float], pfa: float) -> float:
    """The positive number at which a falling ``rate`` is ``pfa``."""
    return math.exp(brentq(lambda x: math.log(rate(math.exp(x)) / pfa + 1e-300), -10, 60))


def multiplier_of_mean(C: Complex, pfa: float) -> float:
    """The exact multiplier, if the level is the reference cells' mean power.

    In independent parts u_i of unit power, the level is sum a_i |u_i|^2 and the tested cell has the
    power t_i from each. Its own power less alpha times the level is then a quadratic form with one
    positive eigenvalue, lambda. With beta = alpha / lambda and s_i = 1 / (1 + beta a_i),

        lambda = sum t_i s_i    and    Pfa = lambda prod s_i / sum t_i s_i^2.
    """
    powers, V = np.linalg.eigh(C[1:, 1:])
    powers = np.maximum(powers, 0) + FLOOR
    shared = np.abs(V.conj().T @ C[1:, 0]) ** 2 / powers
    a = np.append(powers / len(powers), 0)
    t = np.append(shared, max(1 - shared.sum(), FLOOR))

    def rate(beta: float) -> float:
        s = 1 / (1 + beta * a)
        return float(t @ s * s.prod() / (t @ s**2))

    beta = solve(rate, pfa)
    return beta * float(t @ (1 / (1 + beta * a)))


def simulated_multiplier(C: Complex, pfa: float, level: Callable[[Real], Real]) -> float:
    """The multiplier for any ``level``, from the reference cells' powers (n, N) to (n,).

    A false alarm needs a strong tested cell and weak reference cells. So such windows are drawn,
    and each is weighted by how much rarer it really is (importance sampling). A few reference
    cells stay loud, because a rule may ignore them.
    """
    rng, N = generator(0), len(C) - 1
    typical = 1 - math.log(pfa)  # the tested cell's power in a false alarm
    tested = -typical * np.log((np.arange(DRAWS) + 0.5) / DRAWS)
    log_weights = math.log(typical) - tested * (1 - 1 / typical)

    # The reference cells are c x + V sqrt(powers) u, for the tested amplitude x and a white u. In
    # the false alarms of cell averaging, u has the powers ``shrunk``.
    c = C[1:, :1]
    powers, V = np.linalg.eigh(C[1:, 1:] - c @ c.conj().T)
    powers = np.maximum(powers, 0) + FLOOR
    tilt = solve(lambda tilt: float(np.prod(1 / (1 + tilt * powers))), pfa)
    shrunk = 1 / (1 + tilt * powers)

    loud = 1 + tilt
    g = gaussian(rng, (DRAWS, N), np.complex64).T
    g *= np.where(rng.random(g.shape, np.float32) < LOUD, np.float32(loud**0.5), np.float32(1))
    drawn = np.abs(g) ** 2
    log_density = np.log(LOUD / loud + (1 - LOUD) * np.exp(drawn / loud - drawn)) - drawn / loud
    u = (np.sqrt(shrunk)[:, None] * V.conj().T).astype(np.complex64) @ g
    log_weights += np.log(shrunk).sum() - np.sum(np.abs(u) ** 2 + log_density, axis=0)

    cells = (V * np.sqrt(powers)).astype(np.complex64) @ u
    cells += c.astype(np.complex64) * np.sqrt(tested, dtype=np.float32)
    ratios = tested / level(np.abs(cells.T) ** 2)
    order = np.argsort(-ratios)
    rates = np.cumsum(np.exp(log_weights[order])) / DRAWS
    return float(np.interp(pfa, rates, ratios[order]))
