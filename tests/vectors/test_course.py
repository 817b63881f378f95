"""Build it yourself: the blank file, the solution, and typical mistakes in each step."""

import ast
import importlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from npradar.vectors import check_course

COURSE = Path(__file__).parents[2] / "docs" / "course"
BLANK, SOLUTION = ((COURSE / f"{name}.py").read_text("utf-8") for name in ("student", "solution"))
PAGE = (COURSE.parent / "build.md").read_text("utf-8")


def functions(source):
    return {f.name: f for f in ast.parse(source).body if isinstance(f, ast.FunctionDef)}


def filled_in(old="", new="", blank=None):
    """The student's file with the solution's functions: one edit made, or one of them left out."""
    assert not old or SOLUTION.count(old) == 1
    written = [f for name, f in functions(SOLUTION.replace(old, new)).items() if name != blank]
    exec(BLANK, scope := {"__name__": "student"})
    exec(compile(ast.Module(written, []), "solution.py", "exec"), scope)
    return scope


def test_a_copy_of_the_blank_file_passes_nothing_and_says_where_to_start(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(COURSE.parents[1]))
    copy = shutil.copy(COURSE / "student.py", tmp_path / "mine.py")
    run = subprocess.run([sys.executable, copy], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr, "passed" in run.stdout) == (1, "", False)
    assert run.stdout in PAGE


def test_it_uses_only_public_names():
    for node in ast.walk(ast.parse(BLANK)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("npradar"):
            assert node.module.count(".") == 1
            assert {a.name for a in node.names} <= set(importlib.import_module(node.module).__all__)


def test_each_blank_is_asked_for_and_has_the_solutions_arguments(capsys):
    blanks = {n: f for n, f in functions(BLANK).items() if isinstance(f.body[-1], ast.Raise)}
    assert list(blanks) == list(functions(SOLUTION))
    for name, solved in functions(SOLUTION).items():
        assert ast.dump(solved.args) == ast.dump(blanks[name].args)
        assert not check_course(filled_in(blank=name))
        assert f"Next, write {name}, " in capsys.readouterr().out


def test_the_solution_passes_everything(capsys):
    assert check_course(filled_in())
    assert capsys.readouterr().out.count(": passed") == 8


def test_a_renamed_function_is_asked_for_by_name(capsys):
    work = filled_in()
    work["my_elu"] = work.pop("elu")
    assert not check_course(work)
    assert "There is no function elu." in capsys.readouterr().out


SLIPS = [  # the step, the edit, and what the student is told
    (1, "dy.sum(axis=0)", "dy.mean(axis=0)", "a mean in place of a sum"),
    (1, "dy.T @ x", "x.T @ dy", "dW must be real (4, 6), but is real (6, 4)"),
    (1, "x @ W.T", "x @ W", "dense(W: (4, 6), b: (4,), x: (7, 6))"),
    (1, "return x @ W.T + b", "x @ W.T + b", "y must be real (7, 4), but is None"),
    (1, "return dy @ W, ", "return ", "must return dx, dW, db. It returned [(4, 6), (4,)]"),
    (2, "1, y + 1)", "1, np.exp(y))", "mixes up its input and its output"),
    (2, "np.exp(x) - 1", "0", "ReLU"),
    (2, "return dy * y * (1 - y)", "dy *= y * (1 - y); return dy", "changed an argument"),
    (2, " / len(labels)", "", "a sum in place of a mean"),
    (2, "np.logaddexp(0, logits)", "-np.log(1 - sigmoid(logits))", "NaN or infinity"),
    (3, "dense(W3, b3, h2), [", "activation(dense(W3, b3, h2)), [", "last layer has a sigmoid"),
    (3, ", [x, h1, h2]", ", [x, dense(W1, b1, x), dense(W2, b2, h1)]", "AFTER the activation"),
    (3, "activation_backward(h1, dh1)", "dh1", "derivative h (1 - h) is left out"),
    (3, "output[:, 0], labels", "output, labels", "(Q, Q) of a (Q, 1) and a (Q,)"),
    (3, "output[:, 0], labels", "output, labels", "dy: (7, 1, 7))\nIf a function's arguments"),
    (3, "activation_backward(h1,", "sigmoid_backward(h1,", "right only with sigmoid_backward"),
    (3, "h2 = tape", "h2 = tape; activation_backward = elu_backward", "only with elu_backward"),
    (3, "h2 = activation(", "h2 = sigmoid(", "forward is right only with sigmoid"),
    (3, "h1 = activation(", "h1 = elu(", "forward is right only with elu"),
    (3, "[dW1, db1, dW2, db2,", "[dW1, db2, dW2, db1,", "dnetwork's db1["),
    (4, "x[..., :K] + 1j * x[..., K:]", "x[..., ::2] + 1j * x[..., 1::2]", "interleaved"),
    (4, "np.vdot(y, dy).real", "(y @ dy).real", "conjugate y"),
    (4, " - y * np.vdot(y, dy).real", "", "radial part"),
    (4, "[None], elu)", "[None], sigmoid)", "wrong activation"),
    (4, "normalize(u), u,", "normalize(u), normalize(u),", "BEFORE it is normalised"),
    (5, "k=-g", "k=g", "it must delay it"),
    (5, "(a @ J.T)", "np.roll(a, g, axis=1)", "wraps round"),
    (5, "(a @ J.T)", "np.roll(a, -g, axis=1)", "wraps round"),
    (5, "(a @ J.T)", "np.roll(a, g)", "wraps round"),
    (5, " * a + noise", " * a", "None of the usual mistakes gives that. Check that each term"),
    (5, "range(1 - K, K)", "range(1 - K, K - 1)", "an end cell is left out"),
    (6, "v / (2 * len(y))", "v / len(y)", "variance of a real part"),
    (6, "/ v * np.sqrt(1 - v) *", "/ v *", "sqrt(1 - v)"),
    (6, "return np.mean(losses", "return -np.mean(losses", "a cost, not a reward"),
    (7, "2 * len(y) * y[peak]", "len(y) * y[peak]", "a factor 2"),
    (7, "np.argmax(np.abs(y))", "np.argmax(y)", "the chip with the largest |y_k|"),
    (7, "* y[peak]", "* y[peak].conj()", "complex conjugate"),
    (7, "return dy\n", "return abs(dy)\n", "dy must be complex (3,), but is real (3,)"),
    (7, "np.exp(1j * np.pi", "np.exp(-1j * np.pi", "Omega is conjugated"),
    (8, "0.9**t), square / (1 - 0.999**t", "0.9), square / (1 - 0.999", "bias correction"),
    (8, "mean / (1 - 0.9**t)", "mean", "bias correction"),
    (8, "1e-8), mean, square", "1e-8), m, w", "and not m and w"),
    (8, "dy += settings.par_weight", "settings.par_weight", "penalty's gradient is left out"),
    (8, "channel(a, batch", "channel(y + 0 * a, batch", "y stands in place of the tries a"),
    (8, "(losses, a, y, settings", "(losses, y + 0 * a, y, settings", "in place of the tries a"),
    (8, "channel(a, batch", "channel(y[None], batch", "  dreceiver's dW1["),
]


@pytest.mark.parametrize(("step", "old", "new", "told"), SLIPS, ids=[slip[3] for slip in SLIPS])
def test_a_typical_mistake_stops_its_step_and_is_named(capsys, step, old, new, told):
    assert not check_course(filled_in(old, new))
    out = capsys.readouterr().out
    assert out.count(": passed") == step - 1
    assert told in out
    assert not re.search(r"(?m)^  [a-z]+_\w+.* should be", out)  # the vectors' names, as par_du
    assert new != "k=g" or out[out.index("Step 5") :] in PAGE


@pytest.mark.slow
def test_the_solution_trains_a_radar_between_the_chirp_and_the_optimum(capsys):
    filled_in()["train"](iterations=600)
    yours, *others = re.findall(r"  (0\.\d+)", out := capsys.readouterr().out)
    optimum, shifted, chirp = map(float, others)
    assert out[out.index("  the exact") : out.index("Your waveform")] in PAGE
    assert chirp < float(yours) < optimum
    assert chirp < shifted < optimum
