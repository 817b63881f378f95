"""A finished design: a waveform, its detector and a threshold."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from npradar.analysis import Limits
from npradar.analysis.roc import Score
from npradar.analysis.theory import FilterPower
from npradar.arrays import Complex, Labels, Real
from npradar.design.channels import DesignChannel, classify
from npradar.design.detectors import SquareLaw, square_law_filter
from npradar.design.scan import Scan, Setup, scan_lines
from npradar.errors import InputError
from npradar.learn import Channel, Detector
from npradar.learn.networks import receiver_logits
from npradar.radar import Penalty

UNTRAINED = ("optimum", "given")  # the recipes of optimum_design and square_law_design
DROPPED = (
    "no waveform near the trained one meets the limits, so the untrained starting waveform is "
    "used; try more iterations, another seed or looser limits"
)
TIED = (
    "the threshold sits on tied scores, so the false-alarm rate is not the one asked for, and "
    "changes with rounding, as between complex64 and complex128; the detector is saturated or "
    "barely trained, the channel has no noise, or its echoes are coarsely quantised or not on the "
    "design's scale"
)


class DesignWarning(UserWarning):
    """A warning that the design's report repeats."""


@dataclass(frozen=True, eq=False)
class Design:
    """What ``train_design``, its siblings and ``load`` return."""

    waveform: Complex  # (K,), unit energy
    detector: Detector = field(repr=False)
    threshold: float  # on the score, for the false-alarm rate below
    pfa: float
    scenario: Channel  # a Scenario, or a simulator
    limits: Limits
    seed: int
    recipe: str  # "paper", "tuned", "radar" for one trained elsewhere, or one of UNTRAINED
    method: str | None = None
    penalty: Penalty = field(default_factory=Penalty)
    losses: Real = field(default_factory=lambda: np.empty(0), repr=False)
    transmissions: int | None = None  # pulses sent in training; None if that was not recorded
    waveform_dropped: bool = False  # whether the trained waveform missed the limits
    chip_rate: float | None = None  # in hertz
    gradient: str | None = None  # "repeated draws", "policy gradient" or "known channel"
    channel: DesignChannel = field(init=False, repr=False)  # the scenario, classified

    def __post_init__(self) -> None:
        if not callable(getattr(self.detector, "forward", None)):
            raise InputError(
                "detector must be a learn.Detector, such as SquareLaw(w); "
                f"got {type(self.detector).__name__}"
            )
        channel = classify(self.scenario, len(self.waveform))
        object.__setattr__(self, "channel", channel)
        object.__setattr__(self, "scenario", channel.scenario)

    def score(self, z: ArrayLike) -> Real:
        """From echoes z (n, K), to scores (n,). Larger means target.

        z must have the scale of the design's channel: for a Scenario, noise of unit power.
        """
        z, chips = np.asarray(z), len(self.waveform)
        if z.ndim != 2 or z.shape[1] != chips or z.dtype.kind not in "iufc":
            raise InputError(f"z must be numbers of shape (n, {chips}); got {z.dtype} {z.shape}")
        if not np.isfinite(z).all():
            raise InputError("z must be finite")
        z = z.astype(np.result_type(z, np.complex64), copy=False)
        return receiver_logits(self.detector, z)

    @property
    def bulk_score(self) -> Score:
        """``score``, in the form that lets a long pulse's square law be tested quickly."""
        if type(self.detector) is SquareLaw and self.channel.is_long:
            return FilterPower(self.detector.w)
        return self.score

    def detect(self, z: ArrayLike) -> Labels:
        """Whether each echo in z (n, K) holds a target, at the design's false-alarm rate."""
        return self.score(z) > self.threshold

    def scan(
        self,
        x: ArrayLike,
        *,
        reference: int = 32,
        rule: str = "switching",
        pfa: float | None = None,
        guard: int | None = None,
        spacing: int | None = None,
    ) -> Scan:
        """Find the targets in range lines x (N,) or (pulses, N) of any scale, by CFAR.

        Each delay is judged against ``reference`` cells around it, by a ``rule`` from
        ``analysis.cfar.RULES``. They lie ``spacing`` apart, beyond ``guard`` cells on each side.
        The defaults for those two and for ``pfa`` come from the design.
        """
        return scan_lines(
            self._scan_setup,
            x,
            reference=reference,
            rule=rule,
            pfa=self.pfa if pfa is None else pfa,
            guard=guard,
            spacing=spacing,
            chip_rate=self.chip_rate,
        )

    @cached_property
    def _scan_setup(self) -> Setup:
        w = square_law_filter(self.detector)
        return Setup(self.waveform, self.score, w, self.channel, self.seed)


def require_design(design: object) -> None:
    """Refuse anything else, such as the Radar that the core's ``train`` gives."""
    if not isinstance(design, Design):
        raise InputError(
            f"design must be a Design; got {type(design).__name__}. To make one from a Radar that "
            "you trained, call npradar.design.radar_design(radar, scenario)"
        )


def describe(design: Design) -> dict[str, Any]:
    """The settings that made the design, as model.npz and report.json record them."""
    return {
        "recipe": design.recipe,
        "method": design.method,
        "seed": int(design.seed),
        "scenario": design.channel.parameters,
        "limits": asdict(design.limits),
        "par_weight": design.penalty.par_weight,
        "spectrum_weight": design.penalty.spectrum_weight,
        "simulator": design.channel.name,
        "transmissions": design.transmissions,
        "waveform_dropped": design.waveform_dropped,
        "chip_rate": design.chip_rate,
    } | ({"gradient": design.gradient} if design.gradient else {})
