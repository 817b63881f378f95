"""A recorded step's gradients: the examples pass, and mistakes planted in them are named."""

import subprocess
import sys
from pathlib import Path

import pytest

from npradar.learn import Settings
from npradar.radar import Penalty, Scenario
from npradar.vectors import check_step

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture
def recorded(needs):
    needs("torch")

    def record(*edits):
        source = (EXAMPLES / "step_torch.py").read_text("utf-8")
        edits = ("print(check_step(step))", "", "8192", "1024", *edits)
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in source
            source = source.replace(old, new)
        exec(source, scope := {})
        return scope["step"]

    return record


SURROGATE = "(losses.detach() * log_prob).mean()"
PAR = "0.1 * K * y.abs().square().max()"
BAND = "0.2 * torch.sinc(0.2 * LAG) * torch.exp(0.4j * pi * LAG)"
PENALISED = (").backward()", f" + {PAR} + 0.5 * torch.vdot(y, ({BAND}) @ y).real).backward()")
PENALTY = Settings(penalty=Penalty(0.1, 0.5, [(0.1, 0.3)]))
INTERLEAVED_IN = ("torch.cat([z.real, z.imag], dim=-1)", "torch.view_as_real(z).flatten(-2)")
INTERLEAVED_OUT = (".chunk(2))", ".view(K, 2).T)")
BASELINE = ("losses.detach() *", "(losses - losses.mean()).detach() *")
RIGHT = {
    "as written": ((), None),
    "interleaved": (INTERLEAVED_IN + INTERLEAVED_OUT, None),
    "interleaved only going in": (INTERLEAVED_IN, None),
    "other sizes": (("= 8, 24", "= 5, 10"), None),
    "one chip": (("= 8, 24", "= 1, 3"), None),
    "the paper's chirp rate": (("= 8, 24", "= 12, 7", "** 2 / (2 * K)", "** 2 / 16"), None),
    "its own input": (("torch.arange(K) ** 2", "torch.rand(K)", "dict(a=a", "dict(s=s, a=a"), None),
    "a chirp from k = 1": (("torch.arange(K) ** 2", "torch.arange(1, K + 1) ** 2"), None),
    "large phases": (("= 8, 24", "= 32, 7", "** 2 / (2 * K)", "** 2 / 16"), None),
    "penalties": (PENALISED, PENALTY),
    "a list of penalties": (PENALISED, Settings(penalty=[PENALTY.penalty])),
    "a small variance": (("10**-1.5", "1e-4"), Settings(policy_variance=1e-4)),
    "a baseline": (BASELINE, Settings(baseline=True)),
}


@pytest.mark.parametrize(("edits", "settings"), RIGHT.values(), ids=RIGHT)
def test_right_code_passes(recorded, edits, settings):
    report = check_step(recorded(*edits), settings=settings)
    report.require()
    assert [f.part for f in report.findings if f.status != "ok"] == ["claims"]


ATTACHED = ("normal(K)).detach()", "normal(K))")
WRONG = [
    ("action_not_detached", (*ATTACHED, "channel(a, labels)\n", "channel(a.detach(), labels)\n")),
    ("action_not_detached", ATTACHED),
    ("action_not_detached", (*ATTACHED, "(a - centre)", "(a.detach() - centre)")),
    ("reward_not_detached", ("losses.detach()", "losses")),
    (
        "projection",
        ("F.normalize(tx(stack(s)), dim=0)", "((u := tx(stack(s))) / u.norm().detach())"),
    ),
    ("unit_power", ("dim=0).chunk", "dim=0).mul(sqrt(K)).chunk")),
    ("sign", (f"+ {SURROGATE}", f"- {SURROGATE}")),
    ("scale", ("(losses.mean() +", "(losses.sum() +")),
    ("scale", ("log_prob).mean()", "log_prob).sum()")),
    ("log_density_averaged", ("square().sum(1)", "square().mean(1)")),
    ("broadcast", ("losses.detach() *", "losses.detach()[:, None] *")),
    ("baseline", BASELINE),
    ("relu", ("nn.ELU", "nn.ReLU")),
    ("activation", ("nn.Sigmoid", "nn.Tanh")),
    ("probabilities", ("rx(stack(z))", "rx(stack(z)).sigmoid()")),
    ("variance_per_part", ("sqrt(V / K)", "sqrt(2 * V / K)", "-K / V", "-K / V / 2")),
    ("policy_variance", ("10**-1.5", "0.1")),
    ("policy_mean", ("sqrt(1 - V) * y", "y")),
    ("rows_dependent", ("normal(K)).detach()", "normal(K)[0]).detach().expand(Q, K)")),
    ("unexplained", ("step = dict", "rx[0].weight.grad[0] *= 2; step = dict")),
    (
        "unexplained",
        ("step = dict", "torch.optim.Adam(tx.parameters(), 0.005).step(); step = dict"),
    ),
]


@pytest.mark.parametrize(("cause", "edits"), WRONG)
def test_a_mistake_is_named_and_nothing_else_is(recorded, cause, edits):
    report = check_step(recorded(*edits))
    assert (report.status, report.causes) == ("failed", (cause,))


@pytest.mark.parametrize(
    ("cause", "edits"),
    [
        ("penalty_missing", ("K * y.abs()", "K * y.detach().abs()")),
        ("sign", (f"+ {PAR}", f"- {PAR}")),
        ("scale", ("0.1 * K *", "0.1 *")),
        ("omega_conjugated", ("0.4j", "-0.4j")),
    ],
)
def test_a_mistake_in_a_penalty_is_named(recorded, cause, edits):
    assert check_step(recorded(*PENALISED, *edits), settings=PENALTY).causes == (cause,)


def test_a_penalty_that_the_settings_lack_is_measured(recorded):
    report = check_step(recorded(").backward()", f" + {PAR}).backward()"))
    assert "the PAR penalty has the weight 0.1, not 0" in " ".join(report.message.split())


def test_an_unexplained_error_is_placed_in_its_layer(recorded):
    report = check_step(recorded("step = dict", "rx[2].bias.grad /= Q; step = dict"))
    assert "in b2, and" in " ".join(report.message.split())


@pytest.mark.parametrize(("factor", "cause"), [(-1, "sign"), (1024, "scale")])
def test_a_factor_in_both_gradients_is_one_cause(recorded, factor, cause):
    step = recorded(").backward()", f").mul({factor}).backward()")
    assert check_step(step).causes == (cause,)


def test_a_baseline_that_the_code_lacks_is_named(recorded):
    assert check_step(recorded(), settings=Settings(baseline=True)).causes == ("baseline",)


def test_both_phases_of_algorithm_1(recorded):
    transmitters = recorded()
    del transmitters["dtheta_r"]
    check_step(transmitters).require()
    receivers = recorded("(centre + sqrt(V / K) * normal(K)).detach()", "y.detach().expand(Q, K)")
    assert check_step(receivers).status == "inconclusive"  # its dtheta_t is no policy gradient
    del receivers["dtheta_t"]
    check_step(receivers | {"a": receivers["a"][0]}, Scenario()).require()


def test_a_receiver_alone_needs_no_waveform_and_few_rows(recorded):
    for edits, causes in (((), ()), (("nn.Sigmoid", "nn.ReLU"), ("activation",))):
        step = recorded("1024", "16", *edits)
        report = check_step({name: step[name] for name in ("z", "labels", "theta_r", "dtheta_r")})
        assert (report.ok, report.causes) == (not causes, causes)


@pytest.mark.slow
def test_the_jax_example_passes(needs):
    needs("jax")
    output = subprocess.check_output([sys.executable, EXAMPLES / "step_jax.py"], text=True)
    assert output.startswith("OK")


@pytest.mark.slow
def test_the_matlab_example_passes(needs, tmp_path, npradar_cli):
    needs("octave-cli")
    command = ["octave-cli", "-q", "--path", EXAMPLES, "--eval", "step_matlab"]
    subprocess.run(command, cwd=tmp_path, check=True)
    code, out, _ = npradar_cli("check-step", tmp_path / "step.mat")
    assert (code, out.count("not checked")) == (0, 1)


@pytest.mark.parametrize("example", ["step_torch.py", "step_jax.py", "step_matlab.m"])
def test_the_manual_quotes_the_lines_that_record_the_step(example):
    source = (EXAMPLES / example).read_text("utf-8")
    lines = source[source.index("\nstep = ") :].split("\nend")[0].strip()
    assert lines in (EXAMPLES.parent / "vectors.md").read_text("utf-8")
