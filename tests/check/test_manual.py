"""What docs/validating.md shows is what the code prints."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "validating.md").read_text("utf-8")


def words(text):
    """Digits depend on the machine, so they are left out."""
    return re.sub(r"-?\d[\d.,e-]*", "", text)


@pytest.mark.slow
def test_the_reports(needs, capsys):
    needs("torch")
    examples = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", PAGE)
    assert len(examples) == PAGE.count("```text") > 0
    for code, shown in examples:
        exec(code, {})
        assert words(capsys.readouterr().out) == words(shown)


@pytest.mark.slow
def test_the_comparison_with_other_checkers(needs, capsys):
    needs("torch")
    needs("jax")
    runpy.run_path(str(ROOT / "reproduce" / "compare_checkers.py"), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()
    assert len(rows) == 18
    assert [row for row in rows[:2] + rows[-4:] if words(row) not in words(PAGE)] == []
    assert rows[-3].startswith("| **Missed** | 0 |")
    assert rows[-2].startswith("| **False alarms** | 0 |")
