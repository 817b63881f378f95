"""The PyTorch, JAX and MATLAB examples pass, and mistakes planted in their source are named."""

import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

from npradar.vectors import check_answers, write_vectors

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
TORCH, JAX, MATLAB = "answers_torch.py", "answers_jax.py", "answers_matlab.m"


def edited(example, edits):
    source = (EXAMPLES / example).read_text(encoding="utf-8")
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in source
        source = source.replace(old, new)
    return source


@pytest.fixture
def run_example(tmp_path, needs, monkeypatch):
    def run(example, *edits, **edition):
        needs({TORCH: "torch", JAX: "optax", MATLAB: "octave-cli"}[example])
        source = edited(example, edits)
        suffix = ".mat" if example == MATLAB else ".npz"
        vectors, answers = tmp_path / f"vectors{suffix}", tmp_path / f"answers{suffix}"
        write_vectors(vectors, **edition)
        (tmp_path / example).write_text(source, encoding="utf-8")
        if example == TORCH:  # in this process, so that PyTorch loads only once
            monkeypatch.setattr(sys, "argv", [example, vectors, answers])
            exec(source, {})
        elif example == JAX:
            subprocess.run([sys.executable, example, vectors, answers], cwd=tmp_path, check=True)
        else:
            call = "answers_matlab('vectors.mat', 'answers.mat')"
            subprocess.run(["octave-cli", "-q", "--eval", call], cwd=tmp_path, check=True)
        return answers

    return run


@pytest.mark.parametrize("example", [TORCH, pytest.param(JAX, marks=pytest.mark.slow), MATLAB])
def test_the_example_passes_every_stage(run_example, example):
    report = check_answers(run_example(example), tolerance=1e-9)
    assert {(stage.status, stage.missing) for stage in report.stages} == {("ok", ())}


INTERLEAVING = {  # the edits that change an example's layout
    TORCH: (
        *("torch.cat([z.real, z.imag], dim=-1)", "torch.view_as_real(z).flatten(-2)"),
        *("x[..., :K], x[..., K:]", "x[..., 0::2], x[..., 1::2]"),
    ),
    MATLAB: (
        *("[real(z), imag(z)]", "kron(real(z), [1 0]) + kron(imag(z), [0 1])"),
        *("x(:, 1:end/2) + 1i * x(:, end/2+1:end)", "x(:, 1:2:end) + 1i * x(:, 2:2:end)"),
    ),
}


@pytest.mark.parametrize("layout", ["stacked", "interleaved"])
@pytest.mark.parametrize(("chips", "width"), [(1, 1), (2, 4), (3, 4), (7, 7), (8, 24)])
@pytest.mark.parametrize("example", [TORCH, pytest.param(MATLAB, marks=pytest.mark.slow)])
def test_the_example_passes_at_other_sizes_and_layouts(run_example, example, chips, width, layout):
    edits = INTERLEAVING[example] if layout == "interleaved" else ()
    answers = run_example(example, *edits, chips=chips, width=width, layout=layout)
    report = check_answers(answers, tolerance=1e-9)
    assert {(stage.status, stage.missing) for stage in report.stages} == {("ok", ())}
    assert (report.chips, report.width, report.layout) == (chips, width, layout)


@pytest.mark.parametrize(
    ("layout", "code"), [("stacked", "interleaved"), ("interleaved", "stacked")]
)
def test_the_layout_is_named_at_every_stage_that_it_spoils(run_example, layout, code):
    edits = INTERLEAVING[TORCH] if code == "interleaved" else ()
    report = check_answers(run_example(TORCH, *edits, layout=layout))
    failures = [stage for stage in report.stages if stage.status == "failed"]
    assert [stage.causes for stage in failures] == [("interleaved",)] * 10
    assert all(f"--layout {code}" in stage.message for stage in failures)


@pytest.mark.parametrize("edition", [{}, {"chips": 1, "width": 256}], ids=["usual", "wide"])
def test_pytorch_passes_in_float32(run_example, edition):
    narrow = "torch.tensor(suite[k].astype('c8' if suite[k].dtype.kind == 'c' else 'f4'))"
    edits = ("torch.tensor(suite[k])", narrow, ".double()", ".float()", ".cdouble()", ".cfloat()")
    report = check_answers(run_example(TORCH, *edits, **edition))
    assert {stage.status for stage in report.stages} == {"ok"}


ADAM = "(m / (1 - 0.9 ^ t)) ./ (sqrt(v / (1 - 0.999 ^ t)) + 1e-8)"
EARLY_EPSILON = "sqrt(1 - 0.999 ^ t) / (1 - 0.9 ^ t) * m ./ (sqrt(v) + 1e-8)"
PLANTED = [  # the first stage to go wrong, the cause, the example, and its edits
    ("adam", "adam_bias_correction", MATLAB, ADAM, ADAM.replace(" ^ t", "")),
    ("adam", "adam_epsilon", MATLAB, ADAM, EARLY_EPSILON),
    ("loss", "scale", TORCH, "cross_entropy(x).mean()", "cross_entropy(x).sum()"),
    ("receiver_gradient", "scale", TORCH, "i.z)).mean()", "i.z)).sum()"),
    (
        "receiver",
        "sigmoid_derivative",
        MATLAB,
        ".* slope{l}",
        ".* slope{l} .^ (sizes(4) > 1 || l > 2)",
    ),
    ("normalize", "conjugate", JAX, "jnp.conj(dx) for", "dx for"),
    (
        "policy_gradient",
        "reward_not_detached",
        TORCH,
        "losses.detach()",
        "losses",
        "channel(a)))",
        "channel(explore(y))))",
    ),
    ("simultaneous", "reward_not_detached", TORCH, "losses.detach()", "losses"),
    ("policy_gradient", "reparameterised_score", TORCH, "explore(y).detach()", "explore(y)"),
    ("explore", "policy_mean", TORCH, "return sqrt(1 - v) * y", "return y"),
    ("explore", "variance_per_part", TORCH, "sqrt(v / (2 * K))", "sqrt(v / K)"),
    ("noise", "variance_per_part", TORCH, "L.T / sqrt(2)", "L.T"),
    ("clutter", "weibull_exponent", TORCH, "** (1 / i.shape)", "** i.shape"),
    ("channel", "shift_transposed", TORCH, ".diag(-g)", ".diag(g)"),
    ("spectrum", "omega_conjugated", TORCH, "torch.exp(1j * pi", "torch.exp(-1j * pi"),
    ("transmitter", "column_major", TORCH, "W.reshape(n_out, n_in)", "W.reshape(n_in, n_out).T"),
    ("dense", "transposed", MATLAB, "d.in_dh' * d.in_x", "d.in_x' * d.in_dh"),
    (
        "stack",
        "interleaved",
        TORCH,
        "torch.cat([z.real, z.imag], dim=-1)",
        "torch.view_as_real(z).flatten(-2)",
    ),
    ("normalize", "projection", TORCH, "vector_norm(u)", "vector_norm(u).detach()"),
    (
        "par",
        "projection",
        MATLAB,
        "normalize_backward(u, par_gradient(u / norm(u)))",
        "par_gradient(u / norm(u))",
    ),
    ("loss", "sign", MATLAB, "(sigmoid(x) - d.in_labels)", "(d.in_labels - sigmoid(x))"),
    ("score", "scale", MATLAB, "dy = 2 * numel(y) / v", "dy = numel(y) / v"),
    ("spectrum", "scale", MATLAB, "2 * omega * d.in_y", "omega * d.in_y"),
    ("normalize", "conjugate", MATLAB, "u = d.in_u.'", "u = d.in_u'"),
    ("elu", "unexplained", MATLAB, "slope .* d.in_dh;\n[o.sig", "o.elu_y .* d.in_dh;\n[o.sig"),
    ("channel", "backward_not_conjugated", MATLAB, "conj(target)", "target"),
    (
        "alternating",
        "stale_receiver",
        MATLAB,
        "policy_on(d, theta_r, y)",
        "policy_on(d, d.in_theta_r, y)",
    ),
]


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * (case[2] == JAX)) for case in PLANTED],
    ids=lambda case: f"{case[0]}-{case[1]}",
)
def test_a_planted_mistake_is_named_at_its_stage(run_example, case):
    stage, cause, example, *edits = case
    failure = check_answers(run_example(example, *edits)).first_failure
    assert (failure.stage, failure.causes[0]) == (stage, cause)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [case for case in PLANTED if case[2] != JAX], ids=lambda case: f"{case[0]}-{case[1]}"
)
def test_it_is_named_at_the_papers_size_and_interleaved(run_example, case):
    stage, cause, example, *edits = case
    # Where the mistake is to interleave one side, change the other.
    edits = INTERLEAVING[TORCH][2:] if stage == "stack" else (*edits, *INTERLEAVING[example])
    answers = run_example(example, *edits, chips=8, width=24, layout="interleaved")
    failure = check_answers(answers).first_failure
    assert (failure.stage, failure.causes[0]) == (stage, cause)


@pytest.fixture
def check_my_radar(needs, monkeypatch):
    def run(*edits, adapter_edits=()):
        needs("torch")
        monkeypatch.setitem(sys.modules, "my_radar", module := ModuleType("my_radar"))
        exec(edited("my_radar.py", edits), vars(module))
        exec(edited("check_my_radar.py", ("assert report.ok", "", *adapter_edits)), scope := {})
        return scope["report"]

    return run


def test_an_existing_pair_of_modules_passes_a_whole_iteration(check_my_radar):
    report = check_my_radar()
    checked = {stage.stage: stage for stage in report.stages if stage.status != "not checked"}
    assert (report.ok, list(checked)) == (True, ["transmitter", "receiver", "simultaneous"])
    assert checked["simultaneous"].missing == ()
    assert max(stage.error for stage in checked.values()) < 1e-12


@pytest.mark.parametrize(
    ("cause", "edits", "adapter_edits"),
    [
        ("reward_not_detached", ("losses.detach()", "losses"), ()),
        ("penalty_missing", (" + penalty(y, config)", ""), ()),
        ("scale", ("(losses.mean() +", "(losses.sum() +"), ()),
        ("baseline", ("losses.detach()", "(losses - losses.mean()).detach()"), ()),
        ("policy_mean", ("sqrt(1 - config.variance) * y", "y"), ()),
        ("shift_transposed", ("LAG + K - 1", "K - 1 - LAG"), ()),
        ("omega_conjugated", ("(1j * pi * (high", "(-1j * pi * (high"), ()),
        ("penalty_in_loss", ("losses.mean().item()", "losses.mean() + penalty(y, config)"), ()),
        ("variance_per_part", (), (" / 2**0.5", "")),
        ("interleaved", (), (', layout="interleaved"', "")),
        ("probabilities", (), ("receiver_p", "receiver_logits")),
    ],
)
def test_mistakes_in_those_modules_are_named(check_my_radar, cause, edits, adapter_edits):
    assert check_my_radar(*edits, adapter_edits=adapter_edits).first_failure.causes[0] == cause


SURROGATE = "(losses.detach() * log_prob).mean()"
IN_ONE_ITERATION = [  # the cause, and the edits to my_radar.py
    ("reparameterised_score", "batch.dither).detach()", "batch.dither)"),
    ("projection", "F.normalize(x, dim=0)", "(x / x.norm().detach())"),
    ("sign", f"+ {SURROGATE}", f"- {SURROGATE}"),
    ("log_density_averaged", "square().sum(1)", "square().mean(1)"),
    (
        "variance_per_part",
        *("sqrt(config.variance / K)", "sqrt(2 * config.variance / K)"),
        *("-K / config.variance", "-K / 2 / config.variance"),
    ),
    ("broadcast", "losses.detach() *", "losses.detach()[:, None] *"),
    ("relu", "nn.ELU", "nn.ReLU"),
    ("output_activation", "layers(nn.ELU, 2 * K))", "layers(nn.ELU, 2 * K), nn.ELU())"),
    ("probabilities", "binary_cross_entropy(", "binary_cross_entropy_with_logits("),
    ("shift_transposed", "LAG + K - 1", "K - 1 - LAG"),
    ("penalty_missing", "penalty(y, config))", "penalty(y.detach(), config))"),
    ("unit_power", "F.normalize(x, dim=0)", "(F.normalize(x, dim=0) * sqrt(K))"),
    (
        "action_not_detached",
        "batch.dither).detach()",
        "batch.dither)",
        "(pulses -",
        "(pulses.detach() -",
    ),
]


@pytest.mark.parametrize("single", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", IN_ONE_ITERATION, ids=lambda case: case[0])
def test_a_whole_iteration_alone_is_enough_to_name_a_mistake(check_my_radar, case, single):
    adapter_edits = ['{"transmitter_y": tx(), "receiver_p": rx(i.z)}', "{}"]
    if single:
        narrow = "torch.tensor(a.astype('c8' if a.dtype.kind == 'c' else 'f4'))"
        adapter_edits += ["torch.tensor(a)", narrow, ".double()", ""]
    report = check_my_radar(*case[1:], adapter_edits=adapter_edits)
    assert (report.first_failure.stage, report.causes[0]) == ("simultaneous", case[0])
    assert "; or " not in str(report)
