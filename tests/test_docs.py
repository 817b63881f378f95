"""The manual's code runs, and its names and links are valid."""

import pkgutil
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from npradar.check.inputs import make_inputs
from npradar.check.mistakes import MISTAKES
from npradar.check.vectors import expected_outputs
from npradar.cli.arguments import build_parser

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def pages_with(language):
    found = {p: re.findall(rf"```{language}\n(.*?)```", text, re.S) for p, text in PAGES.items()}
    return [pytest.param(blocks, id=page.name) for page, blocks in sorted(found.items()) if blocks]


@pytest.mark.parametrize("blocks", pages_with("python"))
def test_examples_run_and_their_assertions_hold(blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "\n".join(blocks)
    assert "assert " in source
    exec(source, {})


@pytest.mark.parametrize("blocks", pages_with("sh"))
def test_commands_name_real_flags_and_scripts(blocks):
    for command in re.split(r"\n|&&", "\n".join(blocks).replace("\\\n", " ")):
        words = shlex.split(command, comments=True)
        if words[:1] == ["npradar"]:
            assert build_parser().parse_args(words[1:]).command == words[1]
        assert all((ROOT / word).exists() for word in words if word.endswith(".py"))


def test_the_pictures_can_be_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["pictures.py", tmp_path])
    runpy.run_path(str(ROOT / "docs/examples/pictures.py"))
    drawn = [path.name for path in tmp_path.iterdir()]
    assert sorted(re.findall(r"images/(\w+\.png)", PAGES[ROOT / "docs/walkthrough.md"])) == sorted(
        drawn
    )


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ]


def test_every_equation_leads_to_a_function_and_a_test():
    row = r"^\| (.*?) \|.*\| `([\w.]+)` \| `(.*?)::(\w+)` \|$"
    rows = re.findall(row, PAGES[ROOT / "docs/walkthrough.md"], re.M)
    for _, name, file, test in rows:
        assert callable(pkgutil.resolve_name(f"npradar.{name}"))
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")
    numbers = {
        n for where, *_ in rows if where.startswith("Eq") for n in re.findall(r"A?\.?\d+", where)
    }
    assert numbers == {*map(str, range(4, 42)), "A.1", "A.2", "A.3", "A.4"}


def test_the_vectors_are_fully_documented():
    outputs = expected_outputs()
    names = [
        *vars(make_inputs()),
        *outputs,
        *(name for stage in outputs.values() for name in stage),
    ]
    names += [mistake.code for mistake in MISTAKES]
    assert [name for name in names if f"`{name}`" not in PAGES[ROOT / "docs/validating.md"]] == []
