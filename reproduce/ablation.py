"""What each device of the tuned recipe buys: the fall in Pd when it alone is taken out."""

import math
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import npradar.one_thread

import numpy as np

from npradar.analysis import PAPER_PFA, Limits, simulate_roc
from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Labels, Real
from npradar.design import train_design
from npradar.design.recipes import HardLimits, Task
from npradar.design.recipes.tuned import search
from npradar.experiments import Study, column, run_script, summary_table
from npradar.learn import Settings
from npradar.nn import adam, cross_entropy_loss
from npradar.radar import Scenario

sys.path.append(str(Path(__file__).parents[1] / "docs" / "examples"))
from scenes import SCENES  # type: ignore[import-not-found]

GAP = Scenario(12, snr_db=15, rho=0, clutter_db=(30,) * 9 + (-200,) * 5 + (30,) * 9)
NULLS = Scenario(clutter_db=(30,) * 7 + (-11.7,) + (30,) * 7)
EDGE = SCENES["clutter edge"]
FRESH = {"search.repeats": lambda task, y: False}  # as for a channel that cannot repeat its draws

# Each case: the channel, the options of train_design, and values to set in design/recipes/tuned/.
CASES: dict[str, tuple[Any, dict[str, Any], dict[str, Any]]] = {
    "gap": (GAP, {"limits": Limits(3)}, {}),
    "gap, fresh draws": (GAP, {"limits": Limits(3)}, FRESH),
    "deep nulls": (NULLS, {}, {}),
    "edge, fresh draws": (EDGE, {"transmissions": 200_000}, FRESH),
    "few pulses, fresh draws": (Scenario(), {"transmissions": 100_000}, FRESH),
    "64 chips, fresh draws": (Scenario(64), {"transmissions": 400_000}, FRESH),
    "shape 0.25": (Scenario(clutter_shape=(0.25,)), {}, {}),
    "spiky edge": (replace(EDGE, clutter_shape=(1.0,)), {}, {}),
    **{name: (SCENES[name], {}, {}) for name in ("known phase", "hopping jammer")},
}


def cross_entropy_of_best_filter(z: Complex, labels: Labels) -> tuple[Real, Complex]:
    """The paper's loss in the search, with the filter's log likelihood ratio as the logit."""
    fit = Fit.of(z[~labels], z[labels])
    w, gain = fit.filters[:, 0].astype(z.dtype), max(float(fit.gains[0]), 1.0)
    u, slope = z @ w.conj(), 1 - 1 / gain
    losses, dlogits = cross_entropy_loss(slope * np.abs(u) ** 2 - math.log(gain), labels)
    return losses, np.outer(2 * slope * dlogits * u, w)


def pulses_without_a_chip(task: Any, plain_pulses: Any = search.plain_pulses) -> Any:
    return [y for y in plain_pulses(task) if np.count_nonzero(y) > 1]


def always_the_trained(task: Any, ys: Any, *rest: Any, best_of: Any = search.best_of) -> Any:
    return ys[0] if len(ys) == 2 else best_of(task, ys, *rest)


def train_without_multipliers(*args: Any, train: Any = Task.train) -> Any:
    with mock.patch.object(HardLimits, "adjust"):
        return train(*args)


def without_baseline(*args: Any, **options: Any) -> Settings:
    return replace(Settings(*args, **options), baseline=False)


# Each device, the case that it is there for, and the values that take it out.
DEVICES: dict[str, tuple[str, dict[str, Any]]] = {
    "shifted chirps as starts": ("64 chips, fresh draws", {"search.SHIFTS": 1}),
    "a single chip as a start": ("deep nulls", {"search.plain_pulses": pulses_without_a_chip}),
    "keeping the start": ("edge, fresh draws", {"search.best_of": always_the_trained}),
    "repeated draws": ("deep nulls", FRESH),
    "a rerun for every axis": ("gap", {"search.MIN_STEPS": math.inf}),
    "the SINR as the loss": ("gap", {"search.best_filter_loss": cross_entropy_of_best_filter}),
    "the warm-up under limits": ("gap", {"search.WARM_UP": 0}),
    "a falling rate": ("deep nulls", {"search.scheduled_adam": lambda *_: adam}),
    "the smaller policy variance": ("gap, fresh draws", {"search.VARIANCES": search.VARIANCES[:1]}),
    "the baseline": ("few pulses, fresh draws", {"search.Settings": without_baseline}),
    "multipliers on the limits": ("gap", {"search.Task.train": train_without_multipliers}),
    "the phase reference": ("known phase", {"plan.phase_matters": lambda *echoes: False}),
    "the mixtures": ("hopping jammer", {"em.MAX_PARAMETERS": 0}),
    "joint training": ("hopping jammer", {"joint.train_jointly": lambda task, y, *_: (y, [])}),
    "going back to step 3": ("spiky edge", {"plan.MARGIN": math.inf}),
    "the network": ("shape 0.25", {"network.train_network": lambda task, new, *_: (new, [])}),
    "low odds on a target": ("shape 0.25", {"network.TARGET_ODDS": 1, "joint.ODDS": 1}),
}


def trial(
    rng: np.random.Generator, case: str, device: str | None = None, iterations: int = 600
) -> dict[str, float]:
    """One case, without one device, at half the default effort."""
    channel, options, values = CASES[case]
    with ExitStack() as patches:
        for name, value in (values | (DEVICES[device][1] if device else {})).items():
            patches.enter_context(mock.patch(f"npradar.design.recipes.tuned.{name}", value))
        seed = int(rng.integers(2**31))
        design = train_design(channel, iterations=iterations, seed=seed, **options)
    roc = simulate_roc(design.score, design.waveform, channel, rng, 10**6, 200_000)
    return {"pd": roc.at(PAPER_PFA).pd}


def main(study: Study) -> None:
    trials = {case: partial(trial, case=case) for case in CASES}
    trials |= {name: partial(trial, case=DEVICES[name][0], device=name) for name in DEVICES}
    results = study.run(trials)
    rows = []
    for device, (case, _) in DEVICES.items():
        whole = column(results[case], "pd")
        falls = whole - column(results[device], "pd")
        rows.append(
            {"trials": study.trials, "without": device, "case": case, "Pd with it": whole.mean()}
            | {"mean fall": falls.mean(), "least": falls.min(), "most": falls.max()}
        )
    print(summary_table("The fall in Pd", rows))
    study.save("ablation", rows)


if __name__ == "__main__":
    run_script(main, __doc__)
