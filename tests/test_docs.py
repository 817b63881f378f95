"""The manual's code runs, and its names and links are valid."""

import re
import shlex
from pathlib import Path

import pytest

from npradar.cli.arguments import build_parser

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def pages_with(language):
    found = {p: re.findall(rf"```{language}\n(.*?)```", text, re.S) for p, text in PAGES.items()}
    return [pytest.param(blocks, id=page.name) for page, blocks in sorted(found.items()) if blocks]


@pytest.mark.parametrize("blocks", pages_with("python"))
def test_examples_run_and_their_assertions_hold(blocks, tmp_path, monkeypatch, needs, no_picture):
    monkeypatch.chdir(tmp_path)
    source = "\n".join(blocks)
    for module in re.findall(r"^import (\w+)", source, re.M):
        needs(module)
    assert "assert " in source
    exec(source, {})


@pytest.mark.parametrize("blocks", pages_with("sh"))
def test_commands_name_real_flags_and_scripts(blocks):
    for command in re.split(r"\n|&&", "\n".join(blocks).replace("\\\n", " ")):
        words = shlex.split(command, comments=True)
        if words[:1] == ["npradar"]:
            assert build_parser().parse_args(words[1:]).command == words[1]
        assert all((ROOT / word).exists() for word in words if word.endswith(".py"))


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
