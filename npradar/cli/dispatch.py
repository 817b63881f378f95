"""From a command line to the function that carries it out."""

import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from npradar._support.console import guarded
from npradar._support.threads import one_blas_thread
from npradar.cli.arguments import build_parser

# The module that holds each command's function, if it is not commands.py.
MODULES = {"detect": "detect", "vectors": "vectors", "check": "vectors", "check-step": "vectors"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's, and return the exit code."""

    def command() -> int:
        args = build_parser().parse_args(argv)
        if vars(args).get("channel"):  # a simulator may change directory
            paths = {k: v.absolute() for k, v in vars(args).items() if isinstance(v, Path)}
            vars(args).update(paths)
        args.argv = sys.argv[1:] if argv is None else argv
        # It is loaded only now, so that --help is quick and BLAS starts with one thread.
        module = import_module(f"npradar.cli.{MODULES.get(args.command, 'commands')}")
        return int(getattr(module, args.command.replace("-", "_"))(args))

    with one_blas_thread():
        return guarded(command)
