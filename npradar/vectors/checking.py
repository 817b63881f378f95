"""``check_answers``: find which vectors the answers are to, and grade them stage by stage."""

from collections.abc import Iterator
from dataclasses import asdict
from difflib import get_close_matches
from typing import Any

import numpy as np

from npradar.errors import InputError, require_number
from npradar.vectors.answers import Readings, Source, read_answers
from npradar.vectors.edition import LAYOUTS, MAX_SIZE, Edition
from npradar.vectors.grading import Grading
from npradar.vectors.inputs import N
from npradar.vectors.report import AnswersReport
from npradar.vectors.suite import every_answer

VAGUE = {"shape", "unexplained"}  # the causes that the wrong edition would bring about
MOST_SIZES_TRIED = 8


def check_answers(
    path: Source,
    tolerance: float | None = None,
    *,
    chips: int | None = None,
    width: int | None = None,
    layout: str | None = None,
) -> AnswersReport:
    """Check the answers in a dict, an .npz, .mat, .h5 or .json file, or a folder of CSV files.

    The sizes and the layout are found from the answers, unless they or the arguments state them.
    """
    if tolerance is not None:
        require_number("tolerance", tolerance, 0, 1, "()")
    arguments = {"chips": chips, "width": width, "layout": layout}
    asked: dict[str, Any] = {name: value for name, value in arguments.items() if value is not None}
    Edition(**asked)  # refuses a bad argument
    answers, stated, others, has_inputs = read_answers(path)
    candidates = _candidates(answers, _merged(stated, asked))
    best = _best([Grading(answers, edition, tolerance) for edition in candidates])
    edition, notes = best.edition, list(_ignored(others, answers))
    if has_inputs and (copies := _copies(best)):
        own = {name: readings for name, readings in answers.items() if name not in copies}
        if not (own or others):
            return AnswersReport(best.results, (), **asdict(edition), is_vectors_file=True)
        best = Grading(own, edition, tolerance)
        notes.append(
            f"This looks like a copy of the vectors file, so the {len(copies)} outputs that equal "
            "its own were not graded.\nSave your answers without the inputs to have all graded."
        )
    notes += _edition_note(best, candidates)
    return AnswersReport(best.results, tuple(notes), **asdict(edition))


def _merged(stated: dict[str, Any], asked: dict[str, Any]) -> dict[str, Any]:
    """The sizes and layout that the answers state and that the caller asks for. They must agree."""
    for name in asked.keys() & stated.keys():
        if asked[name] != stated[name]:
            raise InputError(f"the answers say that {name} is {stated[name]}, not {asked[name]}")
    return stated | asked


def _edition_note(best: Grading, candidates: list[Edition]) -> Iterator[str]:
    """Say which vectors were used, unless they are plainly the default ones."""
    vague = any(VAGUE & set(result.causes) for result in best.results)
    if vague and len({(edition.chips, edition.width) for edition in candidates}) > 1:
        yield (
            f"Compared with the vectors for {best.edition}, as far as the answers show.\n"
            "If you used others, give the same --chips, --width and --layout here."
        )
    elif best.edition != Edition():
        yield f"Compared with the vectors for {best.edition}."


def _best(gradings: list[Grading]) -> Grading:
    """The one with most right answers, then most mistakes explained, then most right shapes."""

    def doubts(grading: Grading) -> tuple[int, int]:
        causes = [set(result.causes) for result in grading.results]
        # A size of N more likely comes from a sum over the wrong axis than from the user's choice.
        has_size_n = N in (grading.edition.chips, grading.edition.width)
        return sum(bool(VAGUE & c) for c in causes), sum("shape" in c for c in causes) + has_size_n

    most = max(grading.agreeing for grading in gradings)
    return min((grading for grading in gradings if grading.agreeing == most), key=doubts)


def _candidates(answers: dict[str, Readings], stated: dict[str, Any]) -> list[Edition]:
    """The editions that the answers' shapes allow, the likeliest first."""
    usual, span = Edition(**stated), range(1, MAX_SIZE + 1)
    K, M = np.meshgrid(*([stated[n]] if n in stated else span for n in ("chips", "width")))
    counts = dict(zip(_counts(3, 4), _counts(K, M), strict=True))
    votes, known = np.zeros(K.shape, int), every_answer()
    for name, readings in answers.items():
        right = known[name].value
        each = 2 if right.dtype.kind == "c" and readings[0].dtype.kind != "c" else 1
        if right.size in counts:
            votes += np.isin(each * counts[right.size], [got.size for got in readings])

    # A size that no answer shows is tried as in version 1 and as in the paper.
    allowed = votes == votes.max()
    for size, axis, likely in ((K, 1, (usual.chips, 8)), (M, 0, (usual.width, 24))):
        if np.all(allowed == allowed.any(axis, keepdims=True)):
            allowed &= np.isin(size, likely)
    lengths = {length for readings in answers.values() for length in readings[-1].shape}
    sizes = list(zip(K[allowed], M[allowed], strict=True))
    sizes.sort(key=lambda size: -len({2 * size[0], size[1]} & lengths))  # as W (M, 2K) shows them
    del sizes[MOST_SIZES_TRIED:]
    if votes[(usual.chips == K) & (usual.width == M)] + 1 >= votes.max():  # one shape may be wrong
        sizes.insert(0, (usual.chips, usual.width))
    layouts = [stated["layout"]] if "layout" in stated else LAYOUTS
    return [Edition(*size, layout) for size in dict.fromkeys(sizes) for layout in layouts]


def _counts(K: Any, M: Any) -> list[Any]:
    """How many values an answer can have. In version 1 all differ, which tells who has which."""
    hidden = 2 * K * M + M + M * M + M
    thetas = [hidden + (M + 1) * 2 * K, hidden + M + 1]
    return [K, 2 * K, K * K, M, M * M, 2 * K * M, N * K, N * 2 * K, N * (2 * K - 1), N * M, *thetas]


def _copies(grading: Grading) -> set[str]:
    """If every output is there, as in the vectors file itself, those that equal that file's."""
    outputs = [c for stage in grading.compared.values() for c in stage if c.name == c.right.output]
    if len(outputs) < len({right.output for right in every_answer().values()}):
        return set()
    exact = {c.name for c in outputs if np.array_equal(c.got, c.right.value)}
    is_from_this_machine = len(exact) > 0.75 * len(outputs)  # another's differ in the last bits
    return exact if is_from_this_machine else {c.name for c in outputs if c.error < 1e-12}


def _ignored(others: list[str], answers: dict[str, Readings]) -> Iterator[str]:
    for name in others[:10]:
        guess = get_close_matches(name, every_answer().keys() - answers.keys(), 1, 0.8)
        yield f"Ignored {name[:60]!r}" + (f": did you mean {guess[0]}?" if guess else ".")
    if len(others) > 10:
        yield f"Ignored {len(others) - 10} more names."
