"""``check_step``: judge each part of a step, and leave out what only follows from another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from npradar.arrays import Complex, Real
from npradar.errors import InputError
from npradar.learn import Settings
from npradar.nn import MLP, cross_entropy, normalize
from npradar.radar import Scenario, generator
from npradar.vectors.answers import Source
from npradar.vectors.edition import as_reals
from npradar.vectors.inputs import Inputs
from npradar.vectors.step import gradients, policy
from npradar.vectors.step.claims import Score, check_claims
from npradar.vectors.step.echoes import check_echoes
from npradar.vectors.step.record import Step, read_step
from npradar.vectors.step.report import Finding, StepReport, report_on

FEWEST = 200  # rows of a label. With fewer, the statistics are too far from Gaussian to be tested.
ENOUGH = 1000  # rows. With fewer, an error of 1 dB in the paper's SNR would often go unseen.
MOST_NOTED = 10
# A policy with another spread or mean scales the gradient too, which is then no second mistake.
SCALINGS = {"scale", "variance_per_part", "log_density_averaged", "policy_mean"}
SPARES_Y = SCALINGS | {"policy_variance", "not_circular", "rows_dependent"}


def check_step(
    step: Source, scenario: Scenario | None = None, settings: Settings | None = None
) -> StepReport:
    """Check what one training step of your own code had in its variables.

    ``step`` is a dict, or a file of any kind that ``check_answers`` reads. docs/vectors.md lists
    its names. ``scenario`` and ``settings`` say what the code is meant to do. They are the paper's
    by default, with as many chips as the step has.
    """
    for name, given, kind in (("scenario", scenario, Scenario), ("settings", settings, Settings)):
        if not isinstance(given, kind | None):
            raise InputError(f"{name} must be a {kind.__name__}; got {type(given).__name__}")
    steps = read_step(step, scenario.chips if scenario else None)
    return judge(steps, scenario or Scenario(steps[0].chips), settings or Settings())


def judge(steps: list[Step], scenario: Scenario, settings: Settings) -> StepReport:
    """The report on whichever reading of the file makes most sense."""
    reports = []
    for step in steps:
        reports.append(_judge(step, scenario, settings))
        if reports[-1].status != "failed":
            break
    return min(reports, key=lambda r: sum(finding.status == "failed" for finding in r.findings))


def _judge(step: Step, scenario: Scenario, settings: Settings) -> StepReport:
    conventions = gradients.conventions(step, settings)
    readings = [gradients.inputs_of(step, convention, settings) for convention in conventions]
    readings, y, transmitter = _find_waveform(step, readings, settings)
    found = [
        _labels(step, settings),
        transmitter or _tries(step, y, settings),
        _echoes(step, scenario),
    ]
    draws = {cause for finding in found for cause in finding.causes}

    resolutions = []
    for name in gradients.GRADIENTS:
        if obstacle := _obstacle(step, name, found):
            found.append(obstacle)
            continue
        # Among readings that are all far off, nearness means nothing, and the usual comes first.
        readings.sort(key=lambda i: min(gradients.relative_error(i, name), 0.1))
        likely = [i for k, i in enumerate(readings) if k == 0 or len(set(i.layouts)) == 1]
        finding, unseen = gradients.check_gradient(name, likely, scenario)
        found.append(_unless_explained(finding, found))
        resolutions.append(unseen)
        if finding.status == "ok":
            readings = [i for i in readings if gradients.relative_error(i, name) < 10 * unseen]

    claims = _claims(step, readings, scenario, found)
    found.append(_as_consequence(claims) if draws and claims.causes else claims)
    if step.ignored:
        names = ", ".join(name[:40] for name in step.ignored[:MOST_NOTED])
        found.append(Finding("others", "not checked", f"These names mean nothing here: {names}."))
    return report_on(found, max(resolutions, default=np.inf))


def _find_waveform(
    step: Step, readings: list[Inputs], settings: Settings
) -> tuple[list[Inputs], Complex | None, Finding | None]:
    """The readings whose y the batch was sent about, that y, and any mistake that it takes."""
    if "theta_t" not in step.networks:
        return readings, None, None
    if step.a is None or settings.policy is not None:
        return readings, gradients.waveform(readings[0]), None
    a, centre = step.a, step.a.mean(axis=0)

    def distance(i: Inputs) -> float:
        return float(np.linalg.norm(normalize(centre + 1e-300) - gradients.waveform(i)))

    def fits(i: Inputs) -> bool:
        """In direction. A wrong length is the policy's mistake."""
        return policy.points_along(a, gradients.waveform(i), settings.policy_variance)

    if fitting := list(filter(fits, readings)):
        return fitting, gradients.waveform(min(fitting, key=distance)), None
    readings.sort(key=distance)
    for mistake, variant in (pair for i in readings for pair in gradients.planted(i, "waveform")):
        if mistake.code != "column_major" and fits(variant):
            text = f"a is not centred on the y of theta_t. Likely cause: {mistake.text}."
            return readings, None, Finding("policy", "failed", text, (mistake.code,))
    return readings, gradients.waveform(readings[0]), None


def _labels(step: Step, settings: Settings) -> Finding:
    if step.labels is None:
        return Finding("labels", "not checked", "Save labels.")
    is_training = step.networks.keys() & gradients.GRADIENTS
    if np.all(step.labels == step.labels[0]) and not is_training:
        return Finding("labels", "not checked", "All are the same, as in a test of the channel.")
    return policy.check_labels(step.labels, settings.target_prior)


def _tries(step: Step, y: Complex | None, settings: Settings) -> Finding:
    a, v = step.a, settings.policy_variance
    if a is None:
        return Finding("policy", "not checked", "Save a.")
    if settings.policy is not None:
        return Finding("policy", "not checked", "Only the paper's policy is known here.")
    if len(a) == 1:
        if y is None or policy.centred_on(a, y, v):
            return Finding("policy", "not checked", "It is off: every row has the same waveform.")
        if step.labels is not None and len(step.labels) == 1:
            return _too_few("policy", 1)
        if "dtheta_t" in step.networks and np.sum(np.abs(a - y) ** 2) < 10 * v:
            text = "The whole batch shares one try. Each row needs its own."
            return Finding("policy", "failed", text, ("rows_dependent",))
        return Finding("policy", "failed", policy.NOT_Y, ("unexplained",))
    if y is None and not policy.are_tries(a, v):
        return Finding("policy", "not checked", "The rows of a do not lie about one waveform.")
    if len(a) < FEWEST:
        return _too_few("policy", len(a))
    return _if_enough(policy.check_tries(a, y, v), len(a))


def _echoes(step: Step, scenario: Scenario) -> Finding:
    if step.a is None or step.labels is None or step.z is None:
        return Finding("echoes", "not checked", "Save a, labels and z.")
    counts = np.bincount(step.labels, minlength=2)
    rows = counts[step.labels.astype(int)] >= FEWEST
    if not rows.any():
        return _too_few("echoes", len(rows))
    a = np.broadcast_to(step.a, step.z.shape)
    finding = check_echoes(scenario, a[rows], step.labels[rows], step.z[rows])
    if finding.status == "ok" and not rows.all():
        text = f"Only {counts.min()} rows have the label {counts.argmin()}; save {FEWEST} or more."
        return replace(finding, status="inconclusive", text=text)
    return _if_enough(finding, len(rows))


def _too_few(part: str, n: int) -> Finding:
    text = f"{n:,} rows are too few to show that the draws are right. Save {ENOUGH:,} or more."
    return Finding(part, "inconclusive", text)


def _if_enough(finding: Finding, n: int) -> Finding:
    if finding.status == "ok" and n < ENOUGH:
        return replace(_too_few(finding.part, n), figures=finding.figures)
    return finding


def _obstacle(step: Step, name: str, found: list[Finding]) -> Finding | None:
    """Why a gradient cannot be checked, if it cannot."""
    if name not in step.networks:
        return Finding(name, "not checked", f"Save {name[1:]} and {name}.")
    _, tries, *_ = found
    if name == "dtheta_t" and not set(tries.causes) <= SPARES_Y:
        return Finding(name, "not checked", "Mend the waveform first.")
    if name == "dtheta_t" and step.a is not None and len(step.a) == 1:
        text = (
            "a is one waveform, and a policy gradient needs the tries. Save those, and send them "
            "through the channel. A known-channel gradient is checked by the reference vectors."
        )
        return Finding(name, "inconclusive", text)
    return None


def _unless_explained(finding: Finding, earlier: list[Finding]) -> Finding:
    """A gradient that is wrong in a way that an earlier cause accounts for adds no cause."""
    causes = {cause for other in earlier for cause in other.causes}
    is_scaled = finding.part == "dtheta_t" and set(finding.causes) <= SCALINGS
    if causes & set(finding.causes) or (is_scaled and causes & (SCALINGS | {"policy_variance"})):
        return _as_consequence(finding) if finding.causes else finding
    is_built_on_mistake = any(f.causes for f in earlier if f.part in ("policy", "dtheta_r"))
    if finding.part == "dtheta_t" and finding.causes == ("unexplained",) and is_built_on_mistake:
        return _as_consequence(finding)
    return finding


def _as_consequence(finding: Finding) -> Finding:
    return replace(finding, causes=(), text="That may follow from the mistake above.")


def _claims(
    step: Step, readings: list[Inputs], scenario: Scenario, found: list[Finding]
) -> Finding:
    if not step.claims:
        return Finding("claims", "not checked", "Save threshold or p_threshold, with pfa and pd.")
    if any(f.status == "failed" and f.part != "echoes" for f in found[1:]):
        return Finding("claims", "not checked", "Mend the mistake above first.")
    findings = []
    for waveform, score in _likely_radars(step, readings, scenario):
        findings.append(check_claims(step, waveform, score, scenario))
        if findings[-1].status != "failed":
            return findings[-1]
    return findings[0]


def _likely_radars(
    step: Step, readings: list[Inputs], scenario: Scenario
) -> Iterator[tuple[Complex, Score]]:
    """A trained radar has a far lower loss in its own convention than in any other."""
    rng, labels = generator(0), np.arange(4096) % 2 == 1
    radars = []
    for i in readings:
        y = gradients.waveform(i) if "theta_t" in i.sizes else normalize(i.a.mean(axis=0))
        score = _score_of(i)
        z = scenario(rng, np.tile(y, (len(labels), 1)), labels)
        radars.append((cross_entropy(score(z), labels).mean(), y, score))
    least = min(loss for loss, _, _ in radars)
    return ((y, score) for loss, y, score in radars if loss < 1.2 * least)


def _score_of(i: Inputs) -> Score:
    networks = {
        dtype: MLP(i.sizes["theta_r"], "sigmoid", i.theta_r.astype(dtype)) for dtype in "fd"
    }

    def score(z: Complex) -> Real:
        x = as_reals(z, i.layouts[2])
        return networks[x.dtype.char].forward(x)[0][:, 0]

    return score
