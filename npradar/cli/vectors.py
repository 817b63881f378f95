"""``npradar vectors`` and ``npradar check``."""

from argparse import Namespace
from typing import Any

from npradar._support.atomic import json_bytes
from npradar.vectors import check_answers, write_vectors


def vectors(args: Namespace) -> int:
    write_vectors(args.out, overwrite=args.force, **_edition(args))
    print(f"Wrote {args.out}")
    return 0


def check(args: Namespace) -> int:
    report = check_answers(args.answers, args.tolerance, **_edition(args))
    print(json_bytes(report.summary()).decode().rstrip() if args.json else report)
    return 0 if report.ok else 1


def _edition(args: Namespace) -> dict[str, Any]:
    flags = {name: getattr(args, name) for name in ("chips", "width", "layout")}
    return {name: value for name, value in flags.items() if value is not None}
