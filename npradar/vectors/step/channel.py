"""The paper's channel on fixed draws, and the mistakes that people make in it, ready to plant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from npradar.arrays import Complex, Labels, Real
from npradar.radar import Scenario, echo, gaussian, weibull_modulus
from npradar.vectors.step.phases import phasors
from npradar.vectors.step.summary import single


class Channel(NamedTuple):
    """Everything that goes into n echoes."""

    labels: Labels
    to_target: Complex  # the waveforms (n, K) that reach the target
    to_clutter: Complex
    alpha: Complex  # (n,), and 0 where there is no target
    stray_alpha: Complex  # what alpha would be with a target in every row
    uniform: Real  # (n, 2K-1), for the clutter's moduli
    phasor: Complex  # (n, 2K-1), times any error in its amplitude
    shape: Real  # (n, 1), or one for all
    clutter_power: Real  # (2K-1,)
    white: Complex  # (n, K)
    rho: float
    factor: Callable[[Real], Real] = np.linalg.cholesky  # turns Omega_n into what colours the noise
    wraps: bool = False

    @classmethod
    def new(
        cls, rng: np.random.Generator, scenario: Scenario, a: Complex, labels: Labels
    ) -> "Channel":
        """The scenario as it should be."""
        n, cells = len(labels), (len(labels), scenario.n_cells)
        alpha = gaussian(rng, (n, 1), np.complex64, scenario.target_power)[:, 0]
        shapes = np.array(scenario.clutter_shape, np.float32)
        return cls(
            labels,
            to_target=a,
            to_clutter=a,
            alpha=alpha * labels,
            stray_alpha=alpha,
            uniform=np.asfortranarray(1 - rng.random(cells, np.float32)),
            phasor=phasors(gaussian(rng, cells, np.complex64)),
            shape=rng.choice(shapes, (n if len(shapes) > 1 else 1, 1)),
            clutter_power=scenario.clutter_power,
            white=gaussian(rng, a.shape, np.complex64),
            rho=scenario.rho,
        )

    def echoes(self) -> Complex:
        """Eq. 4: z (n, K)."""
        K = self.white.shape[1]
        gamma = self.phasor * weibull_modulus(self.uniform, self.shape, self.clutter_power)
        if self.wraps:  # then the cells g and g - K act as one
            gamma = gamma + np.hstack([gamma[:, K:], 0 * gamma[:, :1], gamma[:, : K - 1]])
        lag = np.abs(np.subtract.outer(np.arange(K), np.arange(K)))
        noise = self.white @ single(self.factor(self.rho**lag)).T
        z = self.alpha[:, None] * self.to_target + echo(self.to_clutter, gamma) + noise
        return z.astype(np.complex64)


class Fault(NamedTuple):
    """``plant(channel, x)`` makes the mistake. If it has a size, x is that, and 0 is no mistake."""

    causes: tuple[str, ...]
    text: str
    plant: Callable[[Channel, float], Channel]
    has_size: bool = False


def _amplitude(x: float) -> float:
    """For a power that is e^x times too large."""
    return float(np.exp(x / 2))


def _target_power(c: Channel, x: float) -> Channel:
    return c._replace(alpha=c.alpha * _amplitude(x), stray_alpha=c.stray_alpha * _amplitude(x))


def _noise_power(c: Channel, x: float) -> Channel:
    return c._replace(white=c.white * _amplitude(x))


def _noise_correlation(c: Channel, x: float) -> Channel:
    return c._replace(rho=float(np.clip(np.tanh(np.arctanh(c.rho) + x), -0.99999, 0.99999)))


def _clutter_power(c: Channel, x: float) -> Channel:
    return c._replace(phasor=c.phasor * _amplitude(x))


def _clutter_shape(c: Channel, x: float) -> Channel:
    return c._replace(shape=np.clip(c.shape * float(np.exp(x / 2)), 0.15, 20))


# The scenario's own numbers.
PARAMETERS = (
    Fault(("target_power",), "the target's power is wrong", _target_power, True),
    Fault(("noise_power",), "the noise's power is wrong", _noise_power, True),
    Fault(("noise_correlation",), "the noise's correlation is wrong", _noise_correlation, True),
    Fault(("clutter_power",), "the clutter's power is wrong", _clutter_power, True),
    Fault(("clutter_shape",), "the clutter's Weibull shape is wrong", _clutter_shape, True),
)


def _follows_label(what: str, field: str, label: bool) -> Fault:
    def plant(c: Channel, x: float) -> Channel:
        gain = np.where(c.labels == label, _amplitude(x), 1).astype(np.float32)
        return c._replace(**{field: getattr(c, field) * gain[:, None]})

    text = f"the {what} is wrong only where the label is {label:d}; it must not follow the label"
    return Fault(("clutter_follows_label",), text, plant, True)


# These can be told from the others only if the batch has rows of both labels.
BY_LABEL = tuple(
    _follows_label(what, field, label)
    for what, field in (("clutter", "phasor"), ("noise", "white"))
    for label in (False, True)
)


def _steady(c: Channel, _: float) -> Channel:
    modulus = np.sqrt(np.mean(np.abs(c.stray_alpha) ** 2))
    return c._replace(alpha=modulus * phasors(c.alpha))


def _alpha_for_each_chip(c: Channel, x: float) -> Channel:
    spare = np.roll(c.white, 1, axis=0) / np.sqrt(np.mean(np.abs(c.white) ** 2))
    return _steady(c, x)._replace(to_target=c.to_target * spare)


def _one_gamma(c: Channel, _: float) -> Channel:
    cells = c.uniform.shape[1]
    return c._replace(uniform=c.uniform[:, :1].repeat(cells, 1), phasor=c.phasor[:, :1])


def _inverted_exponent(c: Channel, _: float) -> Channel:
    return c._replace(phasor=c.phasor * (1e-7 - np.log(c.uniform)) ** (c.shape - 1 / c.shape))


def _centre(a: Complex) -> Complex:
    """y in every row, as far as the tries show it."""
    y = a.mean(axis=0)
    return np.broadcast_to(y / (np.linalg.norm(y) + 1e-20), a.shape)


def _without_cells(cause: str, text: str, missing: Callable[[Real], Labels]) -> Fault:
    def plant(c: Channel, _: float) -> Channel:
        g = np.arange(len(c.clutter_power), dtype=float) - len(c.clutter_power) // 2
        return c._replace(clutter_power=np.where(missing(g), 0, c.clutter_power))

    return Fault((cause,), f"{text}: g runs from -(K-1) to K-1", plant)


def _coloured_by(text: str, factor: Callable[[Real], Real]) -> Fault:
    text = f"the noise is coloured by {text}; it must be F w, where F F^T = Omega_n"
    return Fault(("noise_correlation",), text, lambda c, _: c._replace(factor=factor))


def _from_rest(omega: Real) -> Real:
    """The recursion n_k = rho n_(k-1) + sqrt(1 - rho^2) w_k, as a filter runs it from n = 0."""
    rho = omega[0, 1] if len(omega) > 1 else 0
    return np.asarray(np.tril(omega) * np.sqrt(1 - rho**2))


NOT_TRIES = "y stands in place of the tries a, for {}"
NOT_LABELS = "the targets are not where the labels say: {}"
SLIPS = (
    Fault(("steady_target",), "the target's modulus is steady; alpha must be Gaussian", _steady),
    Fault(("draw_shape",), "alpha is drawn for each chip, not once a row", _alpha_for_each_chip),
    Fault(("draw_shape",), "one gamma serves all range cells; each needs its own", _one_gamma),
    Fault(
        ("clutter_shape", "weibull_exponent"),
        "the Weibull exponent is inverted: the modulus must be nu (-ln u)^(1 / beta)",
        _inverted_exponent,
    ),
    Fault(
        ("shift_wraps",),
        "the delay wraps round, as np.roll does; J_g must fill with zeros",
        lambda c, _: c._replace(wraps=True),
    ),
    Fault(
        ("shift_transposed",),
        "J_g is transposed, so it advances the waveform by g chips; it must delay it",
        lambda c, _: c._replace(clutter_power=c.clutter_power[::-1]),
    ),
    _without_cells("end_cell_missing", "the last range cell is left out", lambda g: g == g[-1]),
    _without_cells("end_cell_missing", "the first range cell is left out", lambda g: g == g[0]),
    _without_cells("clutter_power", "the cell under test has no clutter", lambda g: g == 0),
    _without_cells("clutter_power", "the nearer cells have no clutter", lambda g: g < 0),
    _without_cells("clutter_power", "the farther cells have no clutter", lambda g: g > 0),
    _coloured_by("the transposed Cholesky factor", lambda omega: np.linalg.cholesky(omega).T),
    _coloured_by("its covariance", lambda omega: omega),
    _coloured_by("the root of each entry of its covariance", lambda omega: np.abs(omega) ** 0.5),
    _coloured_by("a recursion that starts from 0", _from_rest),
    Fault(
        ("tries_not_used",),
        NOT_TRIES.format("the whole channel"),
        lambda c, _: c._replace(to_target=_centre(c.to_target), to_clutter=_centre(c.to_clutter)),
    ),
    Fault(
        ("tries_not_used",),
        NOT_TRIES.format("the target"),
        lambda c, _: c._replace(to_target=_centre(c.to_target)),
    ),
    Fault(
        ("tries_not_used",),
        NOT_TRIES.format("the clutter"),
        lambda c, _: c._replace(to_clutter=_centre(c.to_clutter)),
    ),
    Fault(
        ("labels",),
        NOT_LABELS.format("they are in the other rows"),
        lambda c, _: c._replace(alpha=c.stray_alpha * ~c.labels),
    ),
    Fault(
        ("labels",),
        NOT_LABELS.format("every row has one"),
        lambda c, _: c._replace(alpha=c.stray_alpha),
    ),
    Fault(
        ("labels",),
        NOT_LABELS.format("they are in half of the rows, at random"),
        lambda c, _: c._replace(alpha=c.stray_alpha * (c.stray_alpha.real > 0)),
    ),
)
