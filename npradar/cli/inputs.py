"""From flags to what they name: a waveform, clutter, bands, a scenario or a user's simulator."""

import sys
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from npradar.analysis import bands_from_hertz
from npradar.arrays import Complex
from npradar.cli.arguments import given
from npradar.design import MeasuredScenario
from npradar.design.channels import DesignChannel, classify
from npradar.design.channels.simulator import Simulator, describe_error
from npradar.errors import InputError
from npradar.files import read_clutter, read_waveform
from npradar.files.forms import parse_form
from npradar.learn import Channel
from npradar.radar import PAPER_BANDS, Band, Scenario

SCENARIO_FLAGS = tuple(field.name for field in fields(Scenario))


def has_waveform_flags(args: Namespace) -> bool:
    """Whether the flags say that the source is a waveform file."""
    return bool(args.variable) or args.form is not None


def waveform_from(args: Namespace) -> Complex:
    """The waveform (K,) in the file ``args.source``."""
    if args.source.is_dir() and has_waveform_flags(args):
        raise InputError(f"--variable and --as go with a waveform file; {args.source} is a folder")
    return read_waveform(
        args.source, args.variable or (), form=args.form, chip_rate=args.chip_rate, on_read=_say
    )


def clutter_from(args: Namespace, chip_rate: float | None = None) -> Complex | None:
    """The matrix in ``--clutter-file``, if that was given. ``--chip-rate`` wins over a default."""
    if not args.clutter_file:
        for flag in ("variable", "as", "cells", "transpose"):
            if getattr(args, f"clutter_{flag}") is not None:
                raise InputError(f"--clutter-{flag} must go with --clutter-file")
        return None
    clutter = read_clutter(
        args.clutter_file,
        args.clutter_variable or (),
        args.clutter_cells,
        form=args.clutter_as,
        transpose=bool(args.clutter_transpose),
        chip_rate=args.chip_rate or chip_rate,
        on_read=_say,
    )
    # One range line is enough to scan. As a model of clutter, it is more likely many pulses.
    if len(clutter) == 1 and args.clutter_cells is None and args.command != "detect":
        raise InputError(
            f"{args.clutter_file} is one record of {clutter.size:,} values, not a matrix; say how "
            "many range cells a pulse has, with --clutter-cells"
        )
    return clutter


def bands_from(
    args: Namespace, default: tuple[Band, ...] = PAPER_BANDS, chip_rate: float | None = None
) -> Any:
    """The bands of ``--band``, which are in hertz if there is a chip rate."""
    chip_rate = chip_rate if args.chip_rate is None else args.chip_rate
    if args.band and chip_rate is not None:
        return bands_from_hertz(args.band, chip_rate)
    for band in args.band or ():
        if any(edge < 0 or edge > 1 for edge in band[:2]):
            raise InputError(
                "--band is in cycles per chip, from 0 to 1, where a negative frequency f is 1 + f; "
                "for offsets in hertz, give --chip-rate"
            )
    return args.band or default


def scenario_from(
    args: Namespace, base: DesignChannel | None, chip_rate: float | None = None
) -> Channel:
    """``base`` or the paper's scenario, changed by the flags that were given."""
    flags = given(args, *SCENARIO_FLAGS)
    if args.channel is not None:
        if ignored := [name for name in given(args, *flags, "clutter_file") if name != "chips"]:
            flag = ignored[0].replace("_", "-")
            raise InputError(f"--{flag} sets the built-in model, which --channel replaces")
        clutter_from(args)  # which refuses the flags that go with --clutter-file
        return load_simulator(args.channel, args.chips or (base.chips if base else None))
    base = base or classify(Scenario())
    base.require_at_hand()
    if args.clutter_file and args.clutter_shape:
        raise InputError("give --clutter-file or --clutter-shape, not both")
    model = cast(Scenario, base.scenario)
    parameters = base.parameters.copy()
    if (clutter := clutter_from(args, chip_rate)) is not None:
        del parameters["clutter_shape"]
        has_roles = bool(args.clutter_as and parse_form(args.clutter_as)[1])
        return MeasuredScenario(**parameters | flags, clutter=clutter, keep_zeros=has_roles)
    return Scenario(**parameters | flags) if args.clutter_shape else replace(model, **flags)


def load_simulator(spec: str, chips: int | None) -> Simulator:
    """The function NAME in FILE.py. The file runs as a module, and can import its neighbours."""
    file, _, name = spec.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--channel must be FILE.py:NAME, such as radar.py:channel; got {spec!r}")
    path = Path(file)
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    module = sys.modules["npradar_simulator"] = ModuleType("npradar_simulator")
    module.__file__ = str(path.resolve())
    sys.path.append(str(path.resolve().parent))  # last, so that its neighbours hide no library
    try:
        exec(compile(path.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"loading the simulator {spec} raised {describe_error(error)}") from error
    function = getattr(module, name, None)
    if not callable(function):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise InputError(f"{path} has no function {name}; it defines {', '.join(own) or 'none'}")
    if isinstance(function, type):
        raise InputError(f"{name} is a class; add a line such as channel = {name}(), and name that")
    shown = path.name.encode(errors="backslashreplace").decode()  # it may not be UTF-8
    return Simulator(f"{shown}:{name}", chips or getattr(function, "chips", 8), function)


def _say(line: str) -> None:
    print(line, file=sys.stderr)
