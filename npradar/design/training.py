"""``train_design``: from a request, through a recipe, to a design with its threshold."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from npradar.analysis import PAPER_PFA, Limits
from npradar.arrays import reuse_memory
from npradar.design.channels import MAX_DESIGN_CHIPS, classify
from npradar.design.design import DROPPED, Design, DesignWarning
from npradar.design.recipes import Task, paper
from npradar.design.recipes.task import Plan
from npradar.design.recipes.tuned import plan as tuned
from npradar.design.report import report_pulses
from npradar.design.request import Request
from npradar.design.samples import sample_counts
from npradar.design.storage.checkpoint import Checkpoint, checkpoints_in
from npradar.design.threshold import with_threshold
from npradar.errors import InputError, require_count, require_number
from npradar.learn import METHODS, Channel
from npradar.learn.state import MAX_ITERATIONS
from npradar.radar import Penalty

RECIPES = {"paper": paper.plan, "tuned": tuned.plan}


def train_design(
    scenario: Channel | None = None,
    limits: Limits | None = None,
    *,
    chips: int | None = None,
    recipe: str = "tuned",
    method: str = "simultaneous",
    iterations: int | None = None,
    transmissions: int | None = None,
    par_weight: float = 0.0,
    spectrum_weight: float = 0.0,
    chirp_shift: float = 0.0,
    pfa: float = PAPER_PFA,
    seed: int = 0,
    chip_rate: float | None = None,
    checkpoints: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    on_plan: Callable[[dict[str, int]], object] = lambda pulses: None,
    on_progress: Callable[[float], object] = lambda share: None,
    on_design: Callable[[Design], object] = lambda design: None,
) -> Design:
    """Learn a waveform within the limits, and a detector for it.

    ``scenario`` is a Scenario, or any function of (rng, a, labels) for pulses of ``chips`` chips.
    ``transmissions`` caps the pulses sent in training. Before any is sent, ``on_plan`` is told the
    most that training, calibration and the report's test will take. ``on_progress`` is told each
    share of the training as it is done; the shares add up to 1. Receiver-only training keeps the
    chirp, moved up by ``chirp_shift`` cycles per chip, and the tuned recipe tries it as a start.

    The trained design is kept in the folder ``checkpoints`` until its threshold is set and
    ``on_design``, which may save it, has returned. If either fails, the same call with ``resume``
    finishes the design without training again, and with ``overwrite`` it discards that training.
    """
    request = Request.of(classify(scenario, chips, MAX_DESIGN_CHIPS), limits, pfa, seed, chip_rate)
    penalty = Penalty(par_weight, spectrum_weight, request.limits.bands)
    _require_options(recipe, method, iterations, transmissions, chirp_shift)
    is_resuming = resume and checkpoints and checkpoints_in(Path(checkpoints))
    if not is_resuming:  # a training that is already done can always be finished
        _require_effect(request, recipe, method, penalty, chirp_shift)

    counter = _PulseCounter(on_progress)
    task = Task.new(request.channel, request.limits, pfa, seed, method, penalty, chirp_shift)
    plan = RECIPES[recipe](replace(task, on_sent=counter.add), iterations, transmissions)
    counter.planned = plan.pulses
    settings = {"recipe": recipe, "iterations": iterations, "cap": transmissions, "seed": seed}
    checkpoint = Checkpoint(checkpoints, task, **settings, chirp_shift=chirp_shift)

    with checkpoint.opened(resume, overwrite) as resumed:
        on_plan(_most_pulses(request, training=0 if resumed else plan.pulses))
        design = resumed or _trained(request, recipe, task, plan, counter)
        with checkpoint.keeping(design):
            counter.finish()
            if design.waveform_dropped:
                warnings.warn(DROPPED, DesignWarning, stacklevel=2)
            design = with_threshold(replace(design, chip_rate=chip_rate))
            on_design(design)
    return design


class _PulseCounter:
    """Counts the pulses that training sends, and tells ``on_progress`` their share of the plan."""

    def __init__(self, on_progress: Callable[[float], object]) -> None:
        self.on_progress = on_progress
        self.planned = 1
        self.sent = 0

    def add(self, pulses: int) -> None:
        self.sent += pulses
        self.on_progress(pulses / self.planned)

    def finish(self) -> None:
        if self.sent < self.planned:
            self.on_progress(1 - self.sent / self.planned)


def _trained(
    request: Request, recipe: str, task: Task, plan: Plan, counter: _PulseCounter
) -> Design:
    reuse_memory()
    trained = plan.run()
    return request.design(
        trained.waveform,
        trained.detector,
        recipe,
        method=task.method,
        penalty=task.penalty,
        losses=trained.losses,
        transmissions=counter.sent,
        waveform_dropped=trained.dropped,
        gradient=trained.gradient,
    )


def _most_pulses(request: Request, training: int) -> dict[str, int]:
    calibration, _ = sample_counts(request.channel.chips, request.pfa)
    test = report_pulses(request.channel, request.pfa)
    return {"training": training, "calibration": calibration, "test": test}


def _require_options(
    recipe: str, method: str, iterations: int | None, transmissions: int | None, chirp_shift: float
) -> None:
    for name, value, known in (("recipe", recipe, RECIPES), ("method", method, METHODS)):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}; got {value!r}")
    if iterations is not None:
        require_count("iterations", iterations, 1, MAX_ITERATIONS)
    if transmissions is not None:
        require_count("transmissions", transmissions, 1, 10**15)
    require_number("chirp_shift", chirp_shift, -1, 1)


def _require_effect(
    request: Request, recipe: str, method: str, penalty: Penalty, chirp_shift: float
) -> None:
    """Refuse any setting that this training would ignore."""
    request.limits.require_meant_for_search(request.channel.chips, penalty.spectrum_weight)
    if chirp_shift and recipe == "paper" and method != "receiver-only":
        raise InputError(
            "the paper's recipe starts from a random transmitter, so chirp_shift has no effect "
            "unless the method is receiver-only"
        )
    if method == "receiver-only" and (penalty.par_weight or penalty.spectrum_weight):
        raise InputError("receiver-only training keeps its waveform, so penalties have no effect")
