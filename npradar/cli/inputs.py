"""The flags that say how to read a waveform or clutter file, and reading by them."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from npradar.errors import InputError

if TYPE_CHECKING:
    from npradar.arrays import Complex


def add_waveform_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--variable", nargs="+", metavar="NAME", help="the waveform's variable, or its I and Q")


def has_waveform_flags(args: Namespace) -> bool:
    """Whether the flags say that the source is a waveform file."""
    return bool(args.variable)


def waveform_from(args: Namespace) -> Complex:
    """The waveform (K,) in the file ``args.source``."""
    from npradar.files import read_waveform

    return read_waveform(args.source, args.variable or ())


def add_clutter_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("measured clutter").add_argument
    add("--clutter-file", type=Path, metavar="F", help="measured clutter, pulses by range cells")
    add("--clutter-variable", nargs="+", metavar="NAME", help="its variable, or its I and Q")
    add("--clutter-cells", type=int, metavar="N", help="range cells a pulse, if F is a flat record")


def clutter_from(args: Namespace) -> Complex | None:
    """The matrix in ``--clutter-file``, if that was given."""
    from npradar.files import read_clutter

    if not args.clutter_file:
        if args.clutter_variable or args.clutter_cells is not None:
            raise InputError("--clutter-variable and --clutter-cells go with --clutter-file")
        return None
    clutter = read_clutter(args.clutter_file, args.clutter_variable or (), args.clutter_cells)
    print("Read clutter of {} pulses by {} range cells.".format(*clutter.shape), file=sys.stderr)
    return clutter
