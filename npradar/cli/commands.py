"""What each command does: turn flags into a call of the Python API, and print the result."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from npradar import design
from npradar.analysis import PAPER_PFA, Limits
from npradar.analysis.roc import KEPT_SCORES
from npradar.cli import inputs
from npradar.console import table, warn
from npradar.design import Design, MeasuredScenario
from npradar.design.build import MAX_DESIGN_CHIPS
from npradar.design.evaluation import require_pfa
from npradar.design.measured import settings_of
from npradar.design.report import FILES, REPORT_VERSION, prepare_folder
from npradar.design.storage import is_saved_design
from npradar.errors import InputError, require_count
from npradar.files.atomic import json_bytes
from npradar.progress import Progress
from npradar.radar import PAPER_BANDS, Scenario


def train(args: Namespace) -> int:
    options = _given(args, "recipe", "method", "iterations", "par_weight", "spectrum_weight")

    def build(scenario: Scenario, limits: Limits, **common: Any) -> Design:
        with Progress("training") as progress:
            advance = progress.advance
            return design.train_design(scenario, limits, on_progress=advance, **common, **options)

    return _build_and_save(args, build)


def optimum(args: Namespace) -> int:
    return _build_and_save(args, design.optimum_design)


def evaluate(args: Namespace) -> int:
    if is_saved_design(args.source) and not inputs.has_waveform_flags(args):
        subject = design.load(args.source)
        scenario = _scenario(args, subject.scenario)
        limits = replace(subject.limits, bands=args.band or subject.limits.bands)
        subject = replace(subject, limits=limits)
    else:
        y = inputs.waveform_from(args)
        require_count("the waveform's number of chips", len(y), 1, MAX_DESIGN_CHIPS)
        scenario, limits = _scenario(args, Scenario(len(y))), Limits(bands=args.band or PAPER_BANDS)
        subject = design.square_law_design(y, scenario, limits, **_given(args, "pfa", "seed"))
    summary = design.evaluate(subject, scenario, **_given(args, "pfa", "seed")).summary()
    for warning in summary["warnings"]:
        warn(warning)
    if args.json:
        print(json_bytes({"format_version": REPORT_VERSION} | summary).decode(), end="")
    else:
        _print_summary(summary)
    return 0


COMMANDS = {command.__name__: command for command in (train, optimum, evaluate)}


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _scenario(args: Namespace, base: Scenario) -> Scenario:
    """``base``, changed by the flags that were given."""
    settings = settings_of(base)
    flags = _given(args, *settings)
    require_count("chips", flags.get("chips", base.chips), 1, MAX_DESIGN_CHIPS)
    if args.clutter_file and args.clutter_shape:
        raise InputError("give --clutter-file or --clutter-shape, not both")
    if (clutter := inputs.clutter_from(args)) is not None:
        del settings["clutter_shape"]
        return MeasuredScenario(**settings | flags, clutter=clutter)
    return Scenario(**settings | flags) if args.clutter_shape else replace(base, **flags)


def _build_and_save(args: Namespace, build: Callable[..., Design]) -> int:
    scenario = _scenario(args, Scenario())
    limits = Limits(args.max_par_db, args.max_interference_db, args.band or PAPER_BANDS)
    pfa = PAPER_PFA if args.pfa is None else args.pfa
    require_pfa(pfa)
    new_folders = [folder for folder in (args.out, *args.out.parents) if not folder.exists()]
    prepare_folder(args.out, args.force)
    if isinstance(scenario, MeasuredScenario) and (shortage := scenario.shortage(pfa)):
        warn(shortage)
    try:
        result = build(scenario, limits, pfa=pfa, **_given(args, "seed"))
    except BaseException:
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()  # only if it is still empty
        raise
    _print_summary(design.save(result, args.out, overwrite=args.force))
    print(f"Wrote {', '.join(FILES)} to {args.out}")
    return 0


def _print_summary(report: dict[str, Any]) -> None:
    rows = [
        [name, f"{entry['pd']:.4f}", "{:.4f} to {:.4f}".format(*entry["pd_interval"])]
        for name, entry in ({"this design": report} | report.get("baselines", {})).items()
    ]
    if report.get("pd_bound"):
        rows.append(["bound for any system", f"{report['pd_bound']:.4f}", ""])
    print(table(["", f"Pd at Pfa {report['pfa']:g}", "95% interval"], rows))
    print(
        f"{report['chips']} chips, PAR {report['par_db']:.3f} dB, "
        f"interference {report['interference_db']:.3f} dB, SINR {report['sinr_db']:.2f} dB"
    )
    if report["pd"] <= report["pfa"]:
        print("This is no better than guessing.")
    rate = report["pfa_at_threshold"]
    at = f"above {KEPT_SCORES / report['samples_absent']:.2g}" if rate is None else f"{rate:.3g}"
    print(
        f"The design's own threshold gives Pd {report['pd_at_threshold']:.4f} at Pfa {at}, in "
        f"{report['samples_absent']:,} samples without a target and "
        f"{report['samples_present']:,} with one."
    )
