"""The command line's flags. NumPy is not loaded here, so --help is quick."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from npradar import __version__

_SHARED_FORMS = (
    "iq, qi, interleaved, stacked, columns such as mag,phase-deg or index,i,q, or raw samples "
    "such as cf32, sc16, cu8 or rf32"
)


def build_parser() -> ArgumentParser:
    """A flag that is not given is None, which leaves the default to the Python API."""
    parser = ArgumentParser(
        prog="npradar", description="Learn a radar waveform and its detector, or check gradients."
    )
    parser.add_argument("--version", action="version", version=f"npradar {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # argparse would take a number such as -1e1 for a flag
        sub._negative_number_matcher = re.compile(r"-\.?\d|-inf$")
        return sub

    train = command("train", "learn a waveform and a detector from samples")
    optimum = command("optimum", "find the model-based optimum, to compare with")
    evaluate = command("evaluate", "test a saved design, or a waveform with the square law")
    _add_report(command("report", "write the report of a saved design that lacks it"))
    _add_detect(command("detect", "find the targets in a recording, with a saved design"))
    _add_check_step(command("check-step", "check one training step of your own code"))
    _add_vectors(command("vectors", "write the reference inputs and outputs"))
    _add_check(command("check", "compare your answers with the reference outputs"))

    add = train.add_argument
    add("--recipe", choices=("paper", "tuned"), help="default tuned")
    methods = ("simultaneous", "alternating", "known-channel", "receiver-only")
    add("--method", choices=methods, help="default simultaneous")
    add("--chirp-shift", type=float, metavar="F", help="move the chirp up, in cycles per chip")
    effort = "the effort (default: tuned 1200, paper 2000)"
    add("--iterations", type=whole_number, metavar="N", help=effort)
    add("--transmissions", type=whole_number, metavar="N", help="the most pulses to train on")
    add("--par-weight", type=float, metavar="X", help="the paper's PAR penalty (default 0)")
    add("--spectrum-weight", type=float, metavar="X", help="its spectral penalty (default 0)")
    add("--resume", action="store_true", help="finish the training that a stopped run left in DIR")

    for sub in (train, optimum):
        sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the result")
        sub.add_argument("--force", action="store_true", help="overwrite a result in DIR")
        add = sub.add_argument_group("hard limits").add_argument
        add("--max-par-db", type=float, metavar="X", help="0 means constant modulus")
        add("--max-interference-db", type=float, metavar="X", help="weighted energy in the bands")
        add("--max-sidelobe-db", type=float, metavar="X", help="the autocorrelation's, such as -13")

    optimum.set_defaults(channel=None)
    for sub in (train, evaluate):
        simulator = "your simulator, a function of (rng, a, labels), in place of the scenario"
        sub.add_argument("--channel", metavar="FILE.py:NAME", help=simulator)

    add = evaluate.add_argument
    add("source", type=Path, metavar="DIR|WAVEFORM_FILE")
    add("--json", action="store_true", help="print JSON")
    add("--out", type=Path, metavar="DIR", help="save it as a design for detect; needs --rho")
    add("--force", action="store_true", help="overwrite a result in DIR")
    _add_waveform_flags(evaluate)

    for sub in (train, optimum, evaluate):
        saved = ", or the saved design's" if sub is evaluate else ""
        add = sub.add_argument
        add("--pfa", type=float, metavar="P", help=f"false-alarm rate (default 5e-4{saved})")
        add("--seed", type=int, metavar="S", help=f"default 0{saved}")
        _add_scenario(sub)
        add = sub.add_argument_group("measured clutter").add_argument
        add("--clutter-file", type=Path, metavar="F", help="a matrix of pulses by range cells")
        _add_reading_flags(add, "--clutter-")

    return parser


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that were given, as keyword arguments."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def whole_number(text: str) -> int:
    """Such as 400000 or 4e5."""
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise ArgumentTypeError(f"must be a whole number, such as 400000 or 4e5; got {text!r}")


def _add_report(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="a folder that holds model.npz")
    add("--channel", metavar="FILE.py:NAME", help="the simulator that the design was made for")
    add("--force", action="store_true", help="overwrite a report in DIR")


def _add_detect(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, metavar="DESIGN", help="a folder from train or optimum")
    add("clutter_file", type=Path, metavar="FILE", help="I/Q samples, with a row for each pulse")
    add("--pfa", type=float, metavar="P", help="false-alarm rate (default the design's)")
    cells = "reference cells, on both sides together (default 32)"
    add("--reference", type=int, default=32, metavar="N", help=cells)
    guard = "guard cells, on each side (default: enough for the pulse's sidelobes)"
    add("--guard", type=int, metavar="N", help=guard)
    spacing = "from one reference cell to the next (default: enough to decorrelate them)"
    add("--spacing", type=int, metavar="N", help=spacing)
    rule = "how they set the threshold: switching (the default), mean or ordered"
    add("--rule", default="switching", help=rule)
    add("--json", action="store_true", help="print JSON")
    add("--plot", type=Path, metavar="FILE.png", help="draw the range profile and its threshold")
    add("--chip-rate", type=float, metavar="HZ", help="for ranges in metres (default the design's)")
    add("--channel", metavar="FILE.py:NAME", help="the simulator that the design was made for")

    # FILE is read as a clutter file is, and the reader's messages use the longer names.
    _add_reading_flags(parser.add_argument_group("reading FILE").add_argument, "--", "--clutter-")


def _add_check_step(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("step", type=Path, metavar="FILE", help=".npz, .mat, .h5, .json or a CSV folder")
    add("--json", action="store_true", help="print JSON")
    group = parser.add_argument_group("what your code is meant to do", "By default, the paper's.")
    add = group.add_argument
    add("--chips", type=int, metavar="K", help="pulse length (default the step's), up to 256")
    _add_channel_model(add)
    add("--target-prior", type=float, metavar="P", help="the share of targets (default 0.5)")
    add("--policy-variance", type=float, metavar="V", help="over all chips (default 0.0316)")
    add("--baseline", action="store_true", help="the others' mean is taken from each loss")
    add("--par-weight", type=float, metavar="X", help="of the PAR penalty (default 0)")
    add("--spectrum-weight", type=float, metavar="X", help="of the spectral penalty (default 0)")
    band = "LO HI [WEIGHT], in cycles per chip; repeatable (default 0.3 0.35 and 0.5 0.6)"
    add("--band", type=float, nargs="+", action="append", metavar="X", help=band)


def _add_vectors(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("out", type=Path, metavar="OUT.npz|OUT.mat|OUT.json")
    add("--force", action="store_true", help="overwrite a different file")
    _add_edition(parser, "The defaults are 3, 4 and stacked. The paper has K = 8 and M = 24.")


def _add_check(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("answers", type=Path, metavar="ANSWERS", help=".npz, .mat, .h5, .json or a CSV folder")
    add("--tolerance", type=float, metavar="X", help="default 1e-9, or 1e-4 for float32 answers")
    add("--json", action="store_true", help="print JSON")
    _add_edition(parser, "By default, these are found from the answers.")


def _add_edition(parser: ArgumentParser, defaults: str) -> None:
    add = parser.add_argument_group("which vectors", defaults).add_argument
    add("--chips", type=int, metavar="K", help="pulse length, 1 to 256")
    add("--width", type=int, metavar="M", help="neurons in each hidden layer, 1 to 256")
    layouts = "all real parts and then all imaginary parts, or the two in turn"
    add("--layout", choices=("stacked", "interleaved"), help=layouts)


def _add_scenario(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("scenario", "The defaults are the paper's, or the design's.")
    add = group.add_argument
    add("--chips", type=int, metavar="K", help="pulse length (default 8); at most 256 to design")
    _add_channel_model(add)
    band = (
        "LO HI [WEIGHT], in cycles per chip from 0 to 1; repeatable (default 0.3 0.35 and 0.5 0.6)"
    )
    add("--band", type=float, nargs="+", action="append", metavar="X", help=band)
    rate = "chips a second; bands are then offsets in hertz, and plots are in hertz and metres"
    add("--chip-rate", type=float, metavar="HZ", help=rate)


def _add_channel_model(add: Callable[..., object]) -> None:
    add("--snr-db", type=float, metavar="X", help="target over noise power (default 12.5)")
    add("--rho", type=float, metavar="X", help="the noise's one-lag correlation (default 0.7)")
    power = "a cell's power over the noise's: one value, or 2K-1 (default -11.7)"
    add("--clutter-db", type=float, nargs="+", metavar="X", help=power)
    shape = "Weibull shape, 0.25 to 2; several make a mixture (default 2)"
    add("--clutter-shape", type=float, nargs="+", metavar="B", help=shape)


def _add_waveform_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("waveform file").add_argument
    add("--variable", nargs="+", metavar="NAME", help="its variable or column, or its two parts")
    forms = f"what its numbers are: real, bits, phase-deg, phase-rad, {_SHARED_FORMS}"
    add("--as", dest="form", metavar="FORM", help=forms)


def _add_reading_flags(add: Callable[..., object], *prefixes: str) -> None:
    """How to read a matrix of pulses by range cells. Each prefix gives each flag a name."""

    def flag(name: str, **settings: Any) -> None:
        add(*(prefix + name for prefix in prefixes), dest=f"clutter_{name}", **settings)

    flag("variable", nargs="+", metavar="NAME", help="its variable, or its two parts")
    flag("as", metavar="FORM", help=f"what its numbers are: {_SHARED_FORMS}")
    flag("cells", type=int, metavar="N", help="range cells a pulse, if it is a flat record")
    flag("transpose", action="store_true", default=None, help="it has a column for each pulse")
