"""Reading a waveform or a matrix of clutter. ``_read`` is the whole way through."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from npradar.arrays import Complex
from npradar.files.access import reading
from npradar.files.choose import choose
from npradar.files.formats import sigmf
from npradar.files.formats.identify import open_file
from npradar.files.forms import DESCRIPTIONS, Request, listed
from npradar.files.parts import combine, load
from npradar.files.roles import find_roles
from npradar.files.sample_rate import require_chip_rate
from npradar.files.shape import arrange

OnRead = Callable[[str], object] | None


def read_waveform(
    path: str | PathLike[str],
    variables: Sequence[str] = (),
    *,
    form: str | None = None,
    chip_rate: float | None = None,
    on_read: OnRead = None,
) -> Complex:
    """A waveform (K,), unscaled.

    ``variables`` picks one variable or column, or two parts (``--variable``). ``form`` says what
    the numbers are, such as "phase-deg" or "index,i,q" (``--as``). ``chip_rate`` is compared with
    any sample rate that the file states. ``on_read``, such as ``print``, is given one line that
    says what was read. A file that leaves a doubt is refused.
    """
    y, what = _read(Path(path), Request(False, variables, form), chip_rate)
    if on_read:
        on_read(f"Read {path}: {what}, {_counted(len(y), 'chip')}.")
    return y


def read_clutter(
    path: str | PathLike[str],
    variables: Sequence[str] = (),
    cells: int | None = None,
    *,
    form: str | None = None,
    transpose: bool = False,
    chip_rate: float | None = None,
    on_read: OnRead = None,
) -> Complex:
    """A matrix of pulses by range cells.

    A flat record is cut into pulses of ``cells`` values, and without ``cells`` it is one pulse.
    ``transpose`` is for a file that runs through the pulses of one range cell before the next.
    The other arguments are those of ``read_waveform``.
    """
    matrix, what = _read(Path(path), Request(True, variables, form, cells, transpose), chip_rate)
    if on_read:
        size = f"{_counted(len(matrix), 'pulse')} by {_counted(matrix.shape[1], 'range cell')}"
        on_read(f"Read {path}: {what}, {'transposed, ' if transpose else ''}{size}.")
    return matrix


def read_sample_rate(path: str | PathLike[str]) -> float | None:
    """The sample rate in hertz, if the file is a SigMF recording that states one."""
    path = Path(path)
    with reading(path), ExitStack() as stack:
        return sigmf.Recording(path, stack).rate if sigmf.is_recording(path) else None


def _read(path: Path, request: Request, chip_rate: float | None) -> tuple[Complex, str]:
    """The signal, and in words where it was found and what it was taken for."""
    with reading(path), open_file(path, request) as contents:
        choice = choose(contents, request)
        arrays = load(choice)
        roles = choice.roles or find_roles(arrays, choice)
        signal = arrange(combine(arrays, roles), roles, choice)
        if chip_rate:
            require_chip_rate(signal, ",".join(roles), choice, chip_rate)
    names = [repr(part.name) for part in choice.signal if part.name]
    noun = f"{contents.noun}s" if len(names) > 1 else contents.noun
    place = f"{noun} {listed(names)}" if names else contents.unnamed
    return signal, f"{place} as {listed([DESCRIPTIONS[role] for role in roles])}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
