"""``detect``: scan a recording with a saved design, and print or draw the detections."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import replace

from npradar import plots
from npradar._support.atomic import json_bytes, require_writable, write_atomically
from npradar._support.console import table
from npradar.analysis.metrics import require_chip_rate
from npradar.cli import inputs
from npradar.cli.arguments import given
from npradar.design import Design, Scan, load
from npradar.design.scan.picture import range_profile
from npradar.design.storage.folder import is_saved_design
from npradar.errors import InputError
from npradar.files import read_sample_rate

FORMAT_VERSION = 1


def detect(args: Namespace) -> int:
    if args.design.is_file() and not is_saved_design(args.design):
        raise InputError(
            f"{args.design} is not a saved design: give the folder that train or optimum wrote, "
            "and then the recording (docs/detecting.md shows how to use a waveform of your own)"
        )
    if args.plot:  # checked before any work is done
        if args.plot.suffix.lower() != ".png":
            raise InputError(f"--plot must name a .png file; got {args.plot}")
        require_writable(args.plot.parent)
    with redirect_stdout(sys.stderr):  # a simulator may print
        design = _design(args)
        lines = inputs.clutter_from(args, design.chip_rate)
        assert lines is not None  # FILE is a required argument
        options = given(args, "reference", "rule", "pfa", "guard", "spacing")
        scan = design.scan(lines, **options)
    if args.plot:
        figure, (ax,) = plots.figure()
        figure.set_figwidth(9)
        range_profile(ax, scan, design.chip_rate)
        write_atomically(args.plot, plots.render(figure, "png"))
    if args.json:
        pulses, cells = scan.score.shape
        record = {
            "format_version": FORMAT_VERSION,
            "pulses": pulses,
            "cells": cells,
            "pfa": scan.pfa,
            "reference": args.reference,
            "rule": args.rule,
            "guard": scan.guard,
            "spacing": scan.spacing,
            "expected_false_alarms": scan.expected_false_alarms,
            "detections": [detection._asdict() for detection in scan.detections],
        }
        print(json_bytes(record).decode(), end="")
    else:
        print(_text(scan))
    return 0


def _design(args: Namespace) -> Design:
    require_chip_rate(args.chip_rate)
    design = load(args.design)
    if args.channel is not None:
        design = replace(design, scenario=inputs.load_simulator(args.channel, len(design.waveform)))
    chip_rate = args.chip_rate or design.chip_rate or read_sample_rate(args.clutter_file)
    return replace(design, chip_rate=chip_rate)


def _text(scan: Scan) -> str:
    count = len(scan.detections)
    noun = "detection" if count == 1 else "detections"
    by_chance = float(f"{scan.expected_false_alarms:.2g}")
    summary = (
        f"{count:,} {noun} in {scan.tested:,} cells. At Pfa {scan.pfa:g}, expect about "
        f"{by_chance:,.8g} false alarms."
    )
    if not count:
        return summary
    columns = {"pulse": "{0.pulse}", "cell": "{0.cell}"}
    if scan.detections[0].range_m is not None:
        columns["range, m"] = "{0.range_m:.2f}"
    columns["margin, dB"] = "{0.margin_db:.1f}"
    rows = [[text.format(found) for text in columns.values()] for found in scan.detections]
    return f"{table(list(columns), rows)}\n{summary}"
