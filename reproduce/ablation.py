"""What each device of the tuned recipe buys: the fall in Pd when it alone is taken out."""

import math
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import npradar.one_thread

import numpy as np

from npradar.analysis import PAPER_PFA, Limits, simulate_roc
from npradar.analysis.fitting import Fit
from npradar.arrays import Complex, Labels, Real
from npradar.design.channels import classify
from npradar.design.recipes import Task
from npradar.design.recipes.tuned import Tuning
from npradar.design.recipes.tuned.plan import plan
from npradar.experiments import Study, column, run_script, summary_table
from npradar.learn import Channel
from npradar.learn.networks import receiver_logits
from npradar.nn import adam, cross_entropy_loss
from npradar.radar import Scenario

sys.path.append(str(Path(__file__).parents[1] / "docs" / "examples"))
from scenes import SCENES  # type: ignore[import-not-found]

GAP = Scenario(12, snr_db=15, rho=0, clutter_db=(30,) * 9 + (-200,) * 5 + (30,) * 9)
NULLS = Scenario(clutter_db=(30,) * 7 + (-11.7,) + (30,) * 7)
EDGE = SCENES["clutter edge"]
FRESH = Tuning(repeat_draws=False)  # as for a channel that cannot repeat its draws


class Case(NamedTuple):
    channel: Channel
    tuning: Tuning = Tuning()
    limits: Limits = Limits()
    transmissions: int | None = None


CASES = {
    "gap": Case(GAP, limits=Limits(3)),
    "gap, fresh draws": Case(GAP, FRESH, Limits(3)),
    "deep nulls": Case(NULLS),
    "edge, fresh draws": Case(EDGE, FRESH, transmissions=200_000),
    "few pulses, fresh draws": Case(Scenario(), FRESH, transmissions=100_000),
    "64 chips, fresh draws": Case(Scenario(64), FRESH, transmissions=400_000),
    "shape 0.25": Case(Scenario(clutter_shape=(0.25,))),
    "spiky edge": Case(replace(EDGE, clutter_shape=(1.0,))),
    "known phase": Case(SCENES["known phase"]),
    "hopping jammer": Case(SCENES["hopping jammer"]),
}


def cross_entropy_of_best_filter(z: Complex, labels: Labels) -> tuple[Real, Complex]:
    """The paper's loss in the search, with the filter's log likelihood ratio as the logit."""
    fit = Fit.of(z[~labels], z[labels])
    w, gain = fit.filters[:, 0].astype(z.dtype), max(float(fit.gains[0]), 1.0)
    u, slope = z @ w.conj(), 1 - 1 / gain
    losses, dlogits = cross_entropy_loss(slope * np.abs(u) ** 2 - math.log(gain), labels)
    return losses, np.outer(2 * slope * dlogits * u, w)


# Each device, the case that it is there for, and the fields of Tuning that take it out.
DEVICES: dict[str, tuple[str, dict[str, Any]]] = {
    "shifted chirps as starts": ("64 chips, fresh draws", {"shifts": 1}),
    "a single chip as a start": ("deep nulls", {"try_single_chip": False}),
    "keeping the start": ("edge, fresh draws", {"keep_better_start": False}),
    "repeated draws": ("deep nulls", {"repeat_draws": False}),
    "a rerun for every axis": ("gap", {"rerun_every_axis": False}),
    "the SINR as the loss": ("gap", {"loss": cross_entropy_of_best_filter}),
    "the warm-up under limits": ("gap", {"warm_up": 0}),
    "a falling rate": ("deep nulls", {"schedule": lambda steps, warm_up: adam}),
    "the smaller policy variance": ("gap, fresh draws", {"variances": Tuning.variances[:1]}),
    "the baseline": ("few pulses, fresh draws", {"baseline": False}),
    "multipliers on the limits": ("gap", {"adjust_multipliers": False}),
    "the phase reference": ("known phase", {"try_phase_reference": False}),
    "the mixtures": ("hopping jammer", {"mixture_sizes": ()}),
    "joint training": ("hopping jammer", {"train_jointly": False}),
    "going back to step 3": ("spiky edge", {"keep_better_design": False}),
    "the network": ("shape 0.25", {"try_network": False}),
    "low odds on a target": ("shape 0.25", {"network_odds": 1, "joint_odds": 1}),
}


def trial(
    rng: np.random.Generator, case: str, device: str | None = None, iterations: int = 600
) -> dict[str, float]:
    """One case, without one device, at half the default effort."""
    channel, tuning, limits, transmissions = CASES[case]
    if device:
        tuning = replace(tuning, **DEVICES[device][1])
    task = Task.new(classify(channel), limits, PAPER_PFA, seed=int(rng.integers(2**31)))
    trained = plan(task, iterations, transmissions, tuning).run()
    score = partial(receiver_logits, trained.detector)
    roc = simulate_roc(score, trained.waveform, channel, rng, 10**6, 200_000)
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
