import pkgutil
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/walkthrough.md").read_text("utf-8")


def test_every_equation_leads_to_a_function_and_a_test():
    row = r"^\| (.*?) \| `([\w.]+)` \| `(.*?)::(\w+)` \|$"
    rows = re.findall(row, (ROOT / "tests/README.md").read_text("utf-8"), re.M)
    for _, name, file, test in rows:
        assert callable(pkgutil.resolve_name(f"npradar.{name}"))
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")
    numbers = {
        n for where, *_ in rows if where.startswith("Eq") for n in re.findall(r"A?\.?\d+", where)
    }
    assert numbers == {*map(str, range(4, 42)), "A.1", "A.2", "A.3", "A.4"}


def test_the_files_to_read_exist():
    lists = re.findall(r"^\d\. `(npradar/\w+/)`: (.*?)\.$", PAGE, re.M | re.S)
    assert len(lists) == 3
    for folder, names in lists:
        for name in re.findall(r"`(.*?)`", names):
            assert (ROOT / folder / name).is_file()


def agrees(printed, comment):
    """Whether a printed line is what its comment promises.

    A comment that starts with "about" follows training, which magnifies rounding. Each of its
    figures may be off by twice its standard error, or by 5% if it has none.
    """
    if not comment.startswith("about "):
        return printed == comment
    figures = (re.findall(r"(\d[\d.]*)(?: ± ([\d.]+))?", line) for line in (printed, comment))
    return all(
        abs(float(got) - float(promised)) <= (2 * float(error) if error else 0.05 * float(promised))
        for (got, _), (promised, error) in zip(*figures, strict=True)
    )


def test_a_figure_that_has_moved_is_caught():
    comment = "about Pd 0.837 ± 0.003, loss 0.160"
    assert agrees("Pd 0.841 ± 0.004, loss 0.165", comment)
    assert not agrees("Pd 0.830 ± 0.003, loss 0.160", comment)
    assert not agrees("Pd 0.837 ± 0.003, loss 0.170", comment)


@pytest.mark.slow  # test_docs.py runs the same code for its assertions, but not the slow blocks
@pytest.mark.parametrize("page", ["walkthrough.md", "exercises.md"])
def test_each_print_gives_the_value_in_its_comment(page, capsys):
    text = (ROOT / "docs" / page).read_text("utf-8")
    code = "\n".join(re.findall(r"```python(?: slow)?\n(.*?)```", text, re.S))
    exec(code, {})
    promised = re.findall(r"(?:^print\(.*  # |# (?=about ))(.*)$", code, re.M)
    for printed, comment in zip(capsys.readouterr().out.splitlines(), promised, strict=True):
        assert agrees(printed, comment), (printed, comment)


@pytest.mark.slow
def test_the_pictures_can_be_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["pictures.py", tmp_path])
    runpy.run_path(str(ROOT / "docs/examples/pictures.py"))
    drawn = [path.name for path in tmp_path.iterdir()]
    assert sorted(re.findall(r"images/(\w+\.png)", PAGE)) == sorted(drawn)
