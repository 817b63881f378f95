"""What docs/validating.md shows is what the code prints."""

import re
import runpy
import subprocess
import sys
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
    for code, shown in re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", PAGE):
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


@pytest.mark.slow
def test_the_vectors_are_imported_only_when_asked_for():
    code = (
        "import sys, npradar.check as check; assert 'npradar.vectors' not in sys.modules; "
        "assert check.check_answers is sys.modules['npradar.vectors'].check_answers"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
