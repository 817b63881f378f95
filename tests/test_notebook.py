"""docs/tutorial.ipynb runs, and its saved outputs are those that its code gives.

After changing it, save new outputs with `jupyter execute --inplace docs/tutorial.ipynb`.
"""

import ast
import importlib
import json
import re
from pathlib import Path

import pytest

PATH = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"
SAVED = json.loads(PATH.read_text("utf-8"))
NUMBER = r"\d+\.?\d*"


def cells(notebook, kind):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == kind]


def outputs(notebook):
    return [output for cell in cells(notebook, "code") for output in cell["outputs"]]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def printed(notebook):
    return "".join("".join(output.get("text", "")) for output in outputs(notebook))


def source(kind):
    return "\n".join("".join(cell["source"]) for cell in cells(SAVED, kind))


def test_it_was_saved_after_one_clean_run_with_its_pictures():
    counts = [cell["execution_count"] for cell in cells(SAVED, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(SAVED) == source("code").count("plt.show()") > 0
    for output in outputs(SAVED):  # a warning or a traceback would hold someone's paths
        assert output.get("name") == "stdout" or "image/png" in output.get("data", {})
    assert PATH.stat().st_size < 600_000


def test_it_limits_the_threads_first_and_uses_only_public_names():
    code = source("code")
    assert code.startswith("import npradar.one_thread")
    used = re.findall(r"\b(analysis|learn|nn)\.(\w+)", code)
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("npradar."):
            used += [(node.module.removeprefix("npradar."), alias.name) for alias in node.names]
    assert ("learn", "train") in used
    for package, name in used:
        assert name in importlib.import_module(f"npradar.{package}").__all__


def test_its_links_lead_somewhere():
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]+)#?([\w-]*)\)", source("markdown")):
        headings = re.findall(r"^#+ (.*)", (PATH.parent / target).read_text("utf-8"), re.M)
        anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
        assert not anchor or anchor in anchors


@pytest.mark.slow
def test_it_runs_and_gives_the_saved_results(needs, tmp_path, monkeypatch):
    needs("nbclient")
    import nbclient
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))  # the user's own settings stay out of it
    fresh = nbformat.read(PATH, as_version=4)
    nbclient.execute(fresh, cwd=tmp_path, timeout=600)

    assert pictures(fresh) == pictures(SAVED)
    assert re.sub(NUMBER, "", printed(fresh)) == re.sub(NUMBER, "", printed(SAVED))
    # Training magnifies rounding, which differs between machines. So the last digit may move.
    pairs = zip(*(re.findall(NUMBER, printed(each)) for each in (fresh, SAVED)), strict=True)
    for got, saved in pairs:
        last_digit = 10.0 ** -len(saved.partition(".")[2])
        assert float(got) == pytest.approx(float(saved), rel=0.03, abs=1.01 * last_digit)
