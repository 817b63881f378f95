"""What the user said about a file, and the flags with which they can say more."""

from collections.abc import Sequence
from dataclasses import dataclass

from npradar.errors import InputError, require_count
from npradar.files.access import MAX_VALUES
from npradar.files.vocabulary.forms import listed, parse_form


@dataclass(frozen=True)
class Request:
    """The arguments of one call of a reader."""

    is_clutter: bool
    variables: Sequence[str] = ()
    sample_type: str = ""  # of raw samples, from the form
    roles: Sequence[str] = ()  # of the columns, from the form
    cells: int | None = None
    transpose: bool = False

    def flag(self, name: str) -> str:
        """The command line's flag for this reader: --as, or --clutter-as."""
        return f"--clutter-{name}" if self.is_clutter else f"--{name}"

    def flags(self, *forms: str) -> str:
        """The flags that would state each of the forms: "--as iq or --as qi"."""
        return listed([f"{self.flag('as')} {form}" for form in forms], "or")


def make_request(
    is_clutter: bool,
    variables: Sequence[str],
    form: str | None,
    cells: int | None = None,
    transpose: bool = False,
) -> Request:
    """Check the arguments before any file is opened."""
    names = [variables] if isinstance(variables, str) else list(variables or ())
    if len(set(names)) < len(names):
        raise InputError(f"a variable is named twice in {names}")
    if not isinstance(form, str | None):
        raise InputError(f"form must be a string, such as 'mag,phase-deg'; got {form!r}")
    if cells is not None:
        require_count("the number of range cells", cells, 1, MAX_VALUES)
    sample_type, roles = ("", []) if form is None else parse_form(form)
    return Request(is_clutter, names, sample_type, roles, cells, bool(transpose))
