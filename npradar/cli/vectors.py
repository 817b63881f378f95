"""``npradar check-step``, ``npradar vectors`` and ``npradar check``."""

from argparse import Namespace

from npradar._support.atomic import json_bytes
from npradar.cli.arguments import given
from npradar.learn import Settings
from npradar.radar import PAPER_BANDS, Penalty, Scenario
from npradar.vectors import check_answers, write_vectors
from npradar.vectors.step.checking import judge
from npradar.vectors.step.record import read_step

EDITION = ("chips", "width", "layout")


def check_step(args: Namespace) -> int:
    steps = read_step(args.step, args.chips)
    channel = given(args, "snr_db", "rho", "clutter_db", "clutter_shape")
    weights = given(args, "par_weight", "spectrum_weight")
    settings = Settings(
        penalty=Penalty(**weights, bands=args.band or PAPER_BANDS),
        **given(args, "policy_variance", "target_prior", "baseline"),
    )
    report = judge(steps, Scenario(steps[0].chips, **channel), settings)
    print(json_bytes(report.summary()).decode().rstrip() if args.json else report)
    return 0 if report.ok else 1


def vectors(args: Namespace) -> int:
    write_vectors(args.out, overwrite=args.force, **given(args, *EDITION))
    print(f"Wrote {args.out}")
    return 0


def check(args: Namespace) -> int:
    report = check_answers(args.answers, args.tolerance, **given(args, *EDITION))
    print(json_bytes(report.summary()).decode().rstrip() if args.json else report)
    return 0 if report.ok else 1
