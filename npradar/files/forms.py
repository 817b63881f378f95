"""What a user can say about a file.

A role says what one column, row or variable holds, such as ``i`` or ``phase-deg``. A form lists
the role of each, as a header does: ``index,mag,phase-deg``. It may begin with a type of raw
samples, under SigMF's name or a usual one.
"""

import math
import re
from collections.abc import Sequence

from npradar.errors import InputError, require_count
from npradar.files.access import MAX_VALUES

# The radians in each unit of a phase.
ANGLE_UNITS = {
    "phase-deg": math.pi / 180,
    "phase-rad": 1,
    "phase-cycles": 2 * math.pi,
    "phase-pi": math.pi,
}
DESCRIPTIONS = {
    "complex": "complex values",
    "real": "real values",
    "bits": "bits (1 is +1, 0 is -1)",
    "i": "I",
    "q": "Q",
    "mag": "magnitude",
    "mag-db": "magnitude in dB",
    "power": "power",
    "phase-deg": "phase in degrees",
    "phase-rad": "phase in radians",
    "phase-cycles": "phase in cycles",
    "phase-pi": "phase in units of pi",
    "index": "an index or time (left out)",
    "skip": "a column left out",
    "interleaved": "I and Q interleaved",
    "stacked": "I and then Q, stacked",
}
MAGNITUDES = ("mag", "mag-db", "power")
LEFT_OUT = ("index", "skip")
ROW_LAYOUTS = (["interleaved"], ["stacked"])  # forms that have I and Q along one row
# The forms that a refusal offers, for each number of columns
_POLAR = ["mag,phase-deg", "mag,phase-rad", "mag-db,phase-deg", "mag-db,phase-rad"]
_PHASE_FIRST = ["phase-deg,mag", "phase-rad,mag"]
_ONE_OF_TWO = ["index,real", "index,phase-deg", "index,phase-rad", "real,index", "real,skip"]
USUAL_FORMS = {
    1: ["real", "bits", *ANGLE_UNITS, "interleaved", "stacked"],
    2: ["iq", "qi", *_POLAR, *_PHASE_FIRST, *_ONE_OF_TWO],
    3: ["index,i,q", *(f"index,{form}" for form in _POLAR), "interleaved", "stacked"],
}
_SHORTHAND = {"iq": "i,q", "qi": "q,i", "time": "index", "re": "i", "im": "q", "imag": "q"}
_SIGMF_NAMES = {"cfile": "cf32", "fc32": "cf32", "fc64": "cf64"}
_SIGMF_NAMES |= {"sc16": "ci16", "cs16": "ci16", "sc8": "ci8", "cs8": "ci8"}


class Request:
    """The arguments of one call of a reader."""

    def __init__(
        self,
        is_clutter: bool,
        variables: Sequence[str] = (),
        form: str | None = None,
        cells: int | None = None,
        transpose: bool = False,
    ) -> None:
        self.variables = [variables] if isinstance(variables, str) else list(variables or ())
        if len(set(self.variables)) < len(self.variables):
            raise InputError(f"a variable is named twice in {self.variables}")
        if cells is not None:
            require_count("the number of range cells", cells, 1, MAX_VALUES)
        self.is_clutter = is_clutter
        self.cells = cells
        self.transpose = bool(transpose)
        self.sample_type, self.roles = ("", []) if form is None else parse_form(form)

    def flag(self, name: str) -> str:
        """The command line's flag for this reader: --as, or --clutter-as."""
        return f"--clutter-{name}" if self.is_clutter else f"--{name}"

    def refusal(self, doubt: str, *forms: str) -> InputError:
        """An error that names the doubt, and the flags that would settle it."""
        prefix = f"{self.sample_type}," if self.sample_type else ""
        short = ["iq" if form == "i,q" else form for form in forms]
        flags = [f"{self.flag('as')} {prefix}{form}" for form in short]
        return InputError(f"{doubt}; say what it holds with {' or '.join(flags)}")

    def refuse_if(self, doubt: str, *forms: str) -> None:
        if doubt:
            raise self.refusal(doubt, *forms)


def parse_form(form: str) -> tuple[str, list[str]]:
    """The type of raw samples that a form begins with, if any, and the roles that it lists."""
    if not isinstance(form, str):
        raise InputError(f"form must be a string, such as 'mag,phase-deg'; got {form!r}")
    words = re.split(r"[\s,]+", form.strip().lower().replace("_", "-"))
    if sample_type := sample_type_of(words[0]):
        del words[0]
    roles = [role for word in words for role in _SHORTHAND.get(word, word).split(",")]
    if "q" in roles:
        roles = ["i" if role == "real" else role for role in roles]
    if not (makes_a_signal(roles) or roles in ([], *ROW_LAYOUTS)):
        raise InputError(
            f"{form!r} is not a form. Give real, complex, bits, iq, qi, interleaved, stacked, "
            f"a phase ({', '.join(ANGLE_UNITS)}), a list of columns such as mag,phase-deg or "
            "index,i,q or real,skip, or a type of raw samples such as cf32, sc16, cu8 or rf32"
        )
    return sample_type, roles


def sample_type_of(word: str) -> str:
    """SigMF's name for a type: complex or real, the kind of number, and the byte order. Or ""."""
    word = _SIGMF_NAMES.get(word.lower(), word.lower().replace("-", "_"))
    is_a_type = re.fullmatch(r"[cr](f32|f64|[iu](8|16|32))(_le|_be)?", word)
    return word.removesuffix("_le") if is_a_type else ""


def makes_a_signal(roles: Sequence[str]) -> bool:
    """Whether columns with these roles make exactly one signal."""
    kinds = dict.fromkeys(ANGLE_UNITS, "angle") | dict.fromkeys(MAGNITUDES, "size")
    found = sorted(kinds.get(role, role) for role in roles if role not in LEFT_OUT)
    return found in (["complex"], ["real"], ["bits"], ["angle"], ["i", "q"], ["angle", "size"])


def listed(items: Sequence[str]) -> str:
    """Join items as a sentence does: "a, b and c". A long list is cut short."""
    if len(items) > 12:
        items = [*items[:10], f"{len(items) - 10:,} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)
