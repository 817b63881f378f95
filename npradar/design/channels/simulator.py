"""A user's own channel function, held to its contract."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from npradar.analysis.assumptions import modelled
from npradar.arrays import Complex, Labels
from npradar.design.channels.channel import DesignChannel, not_at_hand
from npradar.errors import InputError
from npradar.learn import Channel


@dataclass(frozen=True)
class Simulator:
    """A channel that can only be sampled. In a loaded design it is just a name."""

    name: str
    chips: int
    function: Channel | None = field(default=None, repr=False)
    _last: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, function: Channel, chips: int) -> Simulator:
        """Name it after the function, or after the class of an object that can be called."""
        inner = getattr(function, "func", function)  # of a functools.partial
        return cls(str(getattr(inner, "__name__", type(inner).__name__)), chips, function)

    def __call__(self, rng: np.random.Generator, a: Complex, labels: Labels) -> Complex:
        if self.function is None:
            raise not_at_hand(self.name)
        given = (a.copy(), labels.copy())
        try:
            returned = self.function(rng, *given)
        except (Exception, SystemExit) as error:
            raise self._error(f"raised {describe_error(error)}") from error
        for name, before, after in zip(("a", "labels"), (a, labels), given, strict=True):
            if not np.array_equal(before, after):
                raise self._error(f"changed its input {name}; it must work on a copy")
        try:
            z = np.asarray(returned)
        except Exception:  # as for a ragged tuple, or a tensor that records gradients
            z = np.array(None)
        if z.dtype.kind not in "iufc":
            raise self._error(f"returned {type(returned).__name__}, and not an array of numbers")
        if z.shape != a.shape:
            raise self._error(f"returned shape {z.shape} for waveforms of shape {a.shape}")
        with np.errstate(over="ignore"):
            z = z.astype(a.dtype)
        if not np.isfinite(z).all():
            bad = np.count_nonzero(~np.isfinite(z).all(axis=1))
            raise self._error(
                f"returned NaN, infinity or a value too large for {z.dtype} in {bad:,} of "
                f"{len(z):,} echoes"
            )
        self._require_fresh(rng, z[:64].copy())
        return z

    def _require_fresh(self, rng: np.random.Generator, z: Complex) -> None:
        """Millions of samples would otherwise be a few thousand, over and over."""
        is_repeat = self._last.get("rng") is rng and np.array_equal(self._last["z"], z)
        if is_repeat and len(np.unique(z, axis=0)) > 16:  # and not merely free of noise
            raise self._error(
                "returned the same echoes twice; draw from the rng that it is given, and set no "
                "seed inside it"
            )
        self._last.update(rng=rng, z=z)

    def _error(self, what: str) -> InputError:
        return InputError(f"the simulator {self.name} {what}")


def simulated_channel(simulator: Simulator) -> DesignChannel:
    """Nothing is known of it but its echoes."""
    return DesignChannel(
        chips=simulator.chips,
        scenario=simulator,
        train=simulator,
        calibration=simulator,
        test=simulator,
        name=simulator.name,
        parameters={"chips": simulator.chips},
        is_at_hand=simulator.function is not None,
    )


def subclass_channel(base: DesignChannel) -> DesignChannel:
    """A subclass of Scenario is the user's code: like a simulator, it is checked and saved by name.

    It keeps the model of its ``base`` class, unless it overrides something that the formulas use.
    """
    train, calibration, test = (
        Simulator.of(part, base.chips) for part in (base.train, base.calibration, base.test)
    )
    model = modelled(base.scenario)
    return replace(
        simulated_channel(train),
        scenario=base.scenario,
        calibration=calibration,
        test=test,
        model=model,
        rivals=base.rivals if model else {},
        is_measured=base.is_measured,
        warnings=base.warnings,
    )


def describe_error(error: BaseException) -> str:
    """The error, and the last line that it passed through in the file that was called."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{where}: {error}"
