"""``train``, ``optimum``, ``evaluate`` and ``report``: turn flags into calls of the Python API."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from npradar import design
from npradar._support.atomic import json_bytes
from npradar._support.console import command_to_resume, warn
from npradar._support.progress import Progress
from npradar.analysis import PAPER_PFA, Limits
from npradar.cli import inputs
from npradar.cli.arguments import given
from npradar.cli.printing import summary_text
from npradar.design.channels import MAX_DESIGN_CHIPS, classify
from npradar.design.design import DesignWarning
from npradar.design.report import REPORT_VERSION
from npradar.design.samples import require_pfa
from npradar.design.storage.checkpoint import checkpoints_in
from npradar.design.storage.folder import (
    FILES,
    MODEL_FILE,
    claimed,
    is_saved_design,
    require_model_file,
    write_design,
    write_report,
)
from npradar.errors import InputError, require_count
from npradar.files import read_sample_rate
from npradar.learn import Channel
from npradar.radar import MAX_CHIPS, Scenario

PLAN = "Pulses: at most {training:,} to train, {calibration:,} to calibrate and {test:,} to test."
COMMON = ("pfa", "seed", "chip_rate")
TRAINING = ("recipe", "method", "iterations", "transmissions", "par_weight", "spectrum_weight")


def train(args: Namespace) -> int:
    scenario, limits, said = _request(args)
    figures: dict[str, Any] = {}
    with claimed(args.out, args.force, args.resume), ExitStack() as started:
        progress = Progress("training")

        def announce(pulses: dict[str, int]) -> None:
            print(PLAN.format(**pulses), file=sys.stderr, flush=True)
            started.enter_context(_saying_how_to_carry_on(args))
            started.enter_context(progress)

        design.train_design(
            scenario,
            limits,
            checkpoints=args.out,
            resume=args.resume,
            overwrite=args.force,
            on_plan=announce,
            on_progress=progress.advance,
            on_design=lambda result: figures.update(write_design(result, args.out)),
            **given(args, *COMMON, *TRAINING, "chirp_shift"),
        )
    return _print_report(figures, said, args.out)


def optimum(args: Namespace) -> int:
    scenario, limits, said = _request(args)
    assert isinstance(scenario, Scenario)  # there is no --channel
    with claimed(args.out, args.force):
        result = design.optimum_design(scenario, limits, **given(args, *COMMON))
        figures = write_design(result, args.out)
    return _print_report(figures, said, args.out)


def report(args: Namespace) -> int:
    folder = args.folder.parent if args.folder.name == MODEL_FILE else args.folder
    require_model_file(folder)
    if all((folder / name).exists() for name in FILES) and not args.force:
        raise InputError(f"{folder} lacks no file; to write its report again, add --force")
    with claimed(folder, overwrite=True):
        figures = write_report(_with_simulator(design.load(folder), args.channel), folder)
    return _print_report(figures, [], folder, FILES[1:])


def _with_simulator(saved: design.Design, channel: str | None) -> design.Design:
    if channel is not None:
        if not (name := saved.channel.name):
            raise InputError("the design was not made for a simulator, so leave out --channel")
        simulator = inputs.load_simulator(channel, len(saved.waveform))
        if simulator.name.split(":")[-1] != name.split(":")[-1]:
            warn(f"the design was made for the simulator {name}, and not for {simulator.name}")
        saved = replace(saved, scenario=simulator)
    saved.channel.require_at_hand()
    return saved


def evaluate(args: Namespace) -> int:
    warnings.simplefilter("ignore", DesignWarning)  # the summary repeats them
    with redirect_stdout(sys.stderr):  # a simulator may print
        is_design = is_saved_design(args.source) and not inputs.has_waveform_flags(args)
        summary = _evaluate_design(args) if is_design else _evaluate_waveform(args)
    if args.chip_rate is not None and not (args.band or args.out):
        warn("evaluate draws no picture, so --chip-rate has no effect without --band or --out")
    for warning in summary["warnings"]:
        warn(warning)
    if args.json:
        print(json_bytes({"format_version": REPORT_VERSION} | summary).decode(), end="")
    else:
        print(summary_text(summary))
    return 0


def _evaluate_design(args: Namespace) -> dict[str, Any]:
    if args.out:
        raise InputError(
            f"--out is for a waveform file, and {args.source} is already a design; "
            "`npradar report` writes a design's report"
        )
    saved = design.load(args.source)
    scenario = inputs.scenario_from(args, saved.channel, saved.chip_rate)
    bands = inputs.bands_from(args, saved.limits.bands, saved.chip_rate)
    saved = replace(saved, limits=replace(saved.limits, bands=bands))
    return design.evaluate(saved, scenario, **given(args, "pfa", "seed")).summary()


def _evaluate_waveform(args: Namespace) -> dict[str, Any]:
    noise_is_given = args.rho is not None or args.channel is not None
    if args.out and not noise_is_given:
        raise InputError(
            "the design's filter depends on the noise, so give its correlation from one sample to "
            f"the next: --rho 0 for white noise, or --rho {Scenario.rho} for the paper's"
        )
    y = inputs.waveform_from(args)
    require_count("the waveform's number of chips", len(y), 1, MAX_CHIPS)
    chip_rate = read_sample_rate(args.source) if args.chip_rate is None else args.chip_rate
    common: dict[str, Any] = given(args, "pfa", "seed") | {"chip_rate": chip_rate}
    scenario = inputs.scenario_from(args, classify(None, len(y)), chip_rate)
    limits = Limits(bands=inputs.bands_from(args))
    if not noise_is_given:
        print(f"Testing in the paper's noise, --rho {Scenario.rho}. White noise is --rho 0.")
    if not args.out:
        return design.evaluate(design.square_law_design(y, scenario, limits, **common)).summary()
    with claimed(args.out, args.force):
        figures = write_design(design.square_law_design(y, scenario, limits, **common), args.out)
    print(f"Wrote {', '.join(FILES)} to {args.out}")
    return figures


def _request(args: Namespace) -> tuple[Channel, Limits, list[str]]:
    """The scenario and limits to design for, and the warnings that were given about them."""
    warnings.simplefilter("ignore", DesignWarning)  # the report repeats them
    bands = inputs.bands_from(args)
    limits = Limits(args.max_par_db, args.max_interference_db, bands, args.max_sidelobe_db)
    pfa = PAPER_PFA if args.pfa is None else args.pfa
    require_pfa(pfa)
    if args.chips is not None:  # first, as Scenario would name its own, higher limit
        require_count("chips", args.chips, 1, MAX_DESIGN_CHIPS)
    channel = classify(inputs.scenario_from(args, None), None, MAX_DESIGN_CHIPS)
    is_resuming = vars(args).get("resume") and checkpoints_in(args.out)
    if not is_resuming:
        limits.require_meant(channel.chips)
        if args.band and args.max_interference_db is None and not vars(args).get("spectrum_weight"):
            raise InputError("--band alone makes no notch; add --max-interference-db, such as -20")
    said = channel.warnings(pfa)
    for limit in limits.each.values():
        if limit.is_idle(channel.chips):
            said.append(f"{limit} limits nothing, as every waveform of this length meets it")
    for warning in said:
        warn(warning)
    return channel.scenario, limits, said


@contextmanager
def _saying_how_to_carry_on(args: Namespace) -> Iterator[None]:
    try:
        yield
    except BaseException as stop:
        if checkpoints_in(args.out):
            print(f"To carry on: {command_to_resume(['npradar', *args.argv])}", file=sys.stderr)
        elif isinstance(stop, KeyboardInterrupt) and not stop.args:
            raise KeyboardInterrupt("nothing was saved") from None
        raise


def _print_report(
    figures: dict[str, Any], said: list[str], folder: Path, files: tuple[str, ...] = FILES
) -> int:
    """Print the report, with the warnings that have not been ``said``."""
    for warning in figures["warnings"]:
        if warning not in said:
            warn(warning)
    print(summary_text(figures))
    print(f"Wrote {', '.join(files)} to {folder}")
    return 0
