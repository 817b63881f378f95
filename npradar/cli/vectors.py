"""``npradar vectors`` and ``npradar check``. NumPy is loaded only when one of them runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_vectors_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("out", type=Path, metavar="OUT.npz|OUT.mat|OUT.json")
    add("--force", action="store_true", help="overwrite a different file")
    parser.set_defaults(run=vectors)


def vectors(args: Namespace) -> int:
    from npradar.vectors import write_vectors

    write_vectors(args.out, overwrite=args.force)
    print(f"Wrote {args.out}")
    return 0


def add_check_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("answers", type=Path, metavar="ANSWERS", help=".npz, .mat, .json or a folder of CSV files")
    add("--tolerance", type=float, metavar="X", help="default 1e-9, or 1e-4 for float32 answers")
    add("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=check)


def check(args: Namespace) -> int:
    from npradar.files.atomic import json_bytes
    from npradar.vectors import check_answers

    report = check_answers(args.answers, args.tolerance)
    print(json_bytes(report.summary()).decode().rstrip() if args.json else report)
    return 0 if report.ok else 1
