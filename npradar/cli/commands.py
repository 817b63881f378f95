"""``train``, ``optimum``, ``evaluate`` and ``report``: turn flags into calls of the Python API."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from npradar import design
from npradar._support.atomic import json_bytes
from npradar._support.console import warn
from npradar._support.progress import Progress
from npradar.analysis import PAPER_PFA, Limits
from npradar.analysis.limits import as_limits
from npradar.cli import inputs
from npradar.cli.printing import summary_text
from npradar.design.channels import MAX_DESIGN_CHIPS, AnyScenario, channel_for, data_warnings
from npradar.design.model import DesignWarning, describe
from npradar.design.report import REPORT_VERSION
from npradar.design.samples import require_pfa
from npradar.design.storage.folder import (
    FILES,
    MODEL_FILE,
    Destination,
    is_saved_design,
    require_model_file,
)
from npradar.errors import InputError, require_count
from npradar.files import read_sample_rate
from npradar.radar import MAX_CHIPS, Scenario

PLAN = "Pulses: at most {training:,} to train, {calibration:,} to calibrate and {test:,} to test."
COMMON = ("pfa", "seed", "chip_rate")
TRAINING = ("recipe", "method", "iterations", "transmissions", "par_weight", "spectrum_weight")


def train(args: Namespace) -> int:
    scenario, limits, said = _request(args)
    with _destination(args.out, args.force) as destination, ExitStack() as shown:
        progress = Progress("training")

        def announce(pulses: dict[str, int]) -> None:
            print(PLAN.format(**pulses), file=sys.stderr, flush=True)
            shown.enter_context(progress)

        result = design.train_design(
            scenario,
            limits,
            checkpoints=args.out,
            on_plan=announce,
            on_progress=progress.advance,
            on_design=destination.write_design,
            **inputs.given(args, *COMMON, *TRAINING, "chirp_shift"),
        )
    return _finish(destination, result, said)


def optimum(args: Namespace) -> int:
    scenario, limits, said = _request(args)
    assert isinstance(scenario, Scenario)  # there is no --channel
    with _destination(args.out, args.force) as destination:
        result = design.optimum_design(scenario, limits, **inputs.given(args, *COMMON))
        destination.write_design(result)
    return _finish(destination, result, said)


def report(args: Namespace) -> int:
    folder = args.folder.parent if args.folder.name == MODEL_FILE else args.folder
    require_model_file(folder)
    if all((folder / name).exists() for name in FILES) and not args.force:
        raise InputError(f"{folder} lacks no file; to write its report again, add --force")
    destination, saved = Destination(folder, overwrite=True), design.load(folder)
    if args.channel is not None:
        if not (name := describe(saved)["simulator"]):
            raise InputError("the design was not made for a simulator, so leave out --channel")
        simulator = inputs.load_simulator(args.channel, len(saved.waveform))
        if simulator.name.split(":")[-1] != name.split(":")[-1]:
            warn(f"the design was made for the simulator {name}, and not for {simulator.name}")
        saved = replace(saved, scenario=simulator)
    channel_for(saved.scenario, "test")  # which refuses an absent simulator
    return _finish(destination, saved, [], FILES[1:])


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
    scenario = inputs.scenario_from(args, saved.scenario, saved.chip_rate)
    bands = inputs.bands_from(args, saved.limits.bands, saved.chip_rate)
    saved = replace(saved, limits=replace(saved.limits, bands=bands))
    return design.evaluate(saved, scenario, **inputs.given(args, "pfa", "seed")).summary()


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
    common: dict[str, Any] = inputs.given(args, "pfa", "seed") | {"chip_rate": chip_rate}
    scenario = inputs.scenario_from(args, Scenario(len(y)), chip_rate)
    limits = Limits(bands=inputs.bands_from(args))
    if not noise_is_given:
        print(f"Testing in the paper's noise, --rho {Scenario.rho}. White noise is --rho 0.")
    if not args.out:
        return design.evaluate(design.square_law_design(y, scenario, limits, **common)).summary()
    with _destination(args.out, args.force) as destination:
        result = design.square_law_design(y, scenario, limits, **common)
        destination.write_design(result)
    figures = destination.write_report(result)
    print(f"Wrote {', '.join(FILES)} to {destination.folder}")
    return figures


def _request(args: Namespace) -> tuple[AnyScenario, Limits, list[str]]:
    """The scenario and limits to design for, and the warnings that were given about them."""
    warnings.simplefilter("ignore", DesignWarning)  # the report repeats them
    bands = inputs.bands_from(args)
    limits = Limits(args.max_par_db, args.max_interference_db, bands, args.max_sidelobe_db)
    pfa = PAPER_PFA if args.pfa is None else args.pfa
    require_pfa(pfa)
    if args.chips is not None:  # first, as Scenario would name its own, higher limit
        require_count("chips", args.chips, 1, MAX_DESIGN_CHIPS)
    scenario = inputs.scenario_from(args, None)
    require_count("chips", scenario.chips, 1, MAX_DESIGN_CHIPS)
    if args.band and args.max_interference_db is None and not vars(args).get("spectrum_weight"):
        raise InputError("--band alone makes no notch; add --max-interference-db, such as -20")
    said = data_warnings(scenario, pfa)
    for limit in as_limits(limits, scenario.chips).each.values():
        if limit.is_idle(scenario.chips):
            said.append(f"{limit} limits nothing, as every waveform of this length meets it")
    for warning in said:
        warn(warning)
    return scenario, limits, said


@contextmanager
def _destination(out: Path, force: bool) -> Iterator[Destination]:
    """Check the folder first. If the block fails, remove the empty folders that this made."""
    new_folders = [folder for folder in (out, *out.parents) if not os.path.exists(folder)]
    try:
        yield Destination(out, force)
    except BaseException as error:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, KeyboardInterrupt) and not error.args:
            raise KeyboardInterrupt(f"nothing was saved, and {out} is as it was") from None
        raise


def _finish(
    destination: Destination, result: design.Design, said: list[str], files: tuple[str, ...] = FILES
) -> int:
    """Write the report, and print it with the warnings that have not been ``said``."""
    figures = destination.write_report(result)
    for warning in figures["warnings"]:
        if warning not in said:
            warn(warning)
    print(summary_text(figures))
    print(f"Wrote {', '.join(files)} to {destination.folder}")
    return 0
