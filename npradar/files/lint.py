"""Every warning about a file, as one function each. It returns the message, or "".

A warning needs evidence that an ordinary file would almost never show, and it names the flag that
settles it. Where the reading is very likely wrong, the function refuses the file instead. To add a
warning, write its function, list it in ``lint``, and run tests/files/test_corpus.py.
"""

import re
from collections.abc import Callable

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files import patterns
from npradar.files.formats.contents import Table
from npradar.files.formats.text import decimal_commas
from npradar.files.formats.text.labels import PYTHON_FLOAT, first_column
from npradar.files.interpret.choose import several_candidates
from npradar.files.interpret.columns import without_row_labels
from npradar.files.interpret.described import comments_on
from npradar.files.interpret.index import is_index, peek
from npradar.files.interpret.result import Result
from npradar.files.patterns import TURN, is_bits, is_code, is_ramp, likely_phase_units
from npradar.files.vocabulary.comments import comment_words, iq_order, names_a_spectrum, units_for
from npradar.files.vocabulary.forms import MAGNITUDES, PHASES, describe, listed, quantity, replaced
from npradar.files.vocabulary.names import NOT_SAMPLES, is_derived, role_of, with_role, words
from npradar.files.vocabulary.units import ANGLE_UNITS

FILL_VALUES = (-999, -9999, -99999, -999999, 9999, 99999, -32768, -32767, 32767, 65535, -(2**31))


def lint(r: Result) -> list[str]:
    """The warnings for one reading."""
    found = [rival_variables(r), axis_cut_off(r)]
    if r.contents.table:
        found += _lint_table(r, r.contents.table)
    if r.roles.source == "user":
        found += [form_contradicts_file(r), variables_swapped(r)]
    elif r.roles.source == "file":
        found += [derived_quantity(r), unit_unlike_values(r), negative_magnitudes(r)]
        found += [unit_may_be_in_comment(r)]
    else:
        found += [_lint_default(r)]
    if r.request.is_clutter:
        found += [grid_not_used(r), zero_padding(r), _first(r, fill_value, offset, real_cells)]
    elif r.roles.source != "user" and "i" in r.roles.used:
        found += [_first(r, parts_are_bits, parts_are_unsigned)]
    return list(filter(None, [wrong_sample_type(r), *found]))


def _lint_table(r: Result, table: Table) -> list[str]:
    found = []
    if r.roles.source == "default" and not table.names:
        found += [first_row_is_labels(r, table), split_decimal_commas(r, table)]
    if not (r.request.variables or r.request.roles):
        found += [rows_not_in_time(r)]
        if r.signal.size == r.signal.shape[-1]:  # a waveform, or one range line
            found += [rows_out_of_order(r), first_row_is_size(table), last_row_is_summary(r, table)]
    return found


def _lint_default(r: Result) -> str:
    """Nothing says what the numbers are, so they were read as they stand, or as I and Q."""
    if r.roles.used == ["complex"]:
        return name_not_samples(r)
    if r.roles.used == ["real"]:
        return _first(r, two_numbers, name_not_samples, lone_part, values_not_amplitudes)
    return _first(r, part_is_index, parts_are_polar, described_otherwise)


def _first(r: Result, *checks: Callable[[Result], str]) -> str:
    """The first warning, where several would have the same cause."""
    return next(filter(None, (check(r) for check in checks)), "")


def _flags(r: Result, old: str = "", new: str = "") -> str:
    """The flag that states the roles that were used, with one of them replaced."""
    return r.request.flags(",".join(replaced(r.roles.used, old, new)))


# The file, and the choice among its variables


def wrong_sample_type(r: Result) -> str:
    kind, other = r.contents.sample_type, r.contents.likelier_type
    if r.request.sample_type or not other:
        return ""
    return (
        f"it was read as {kind}, from its ending, but its bytes look like {other}; "
        f"say which with {r.request.flags(kind, other)}"
    )


def rival_variables(r: Result) -> str:
    if not r.choice.rivals:
        return ""
    others = several_candidates([r.choice.names, *zip(r.choice.rivals)], r.request)
    return f"{' with '.join(map(repr, r.choice.names))} was read, but {others}"


def axis_cut_off(r: Result) -> str:
    if not r.parts.cut_off:
        return ""
    return (
        f"its first {listed(r.parts.cut_off)} is real and rises, so it was left out as an index; "
        f"delete it, or keep it with {r.request.flags('complex')}"
    )


# The rows of a table


def first_row_is_labels(r: Result, table: Table) -> str:
    """pandas heads unnamed columns with 0, or with 0,1, which may just as well be a sample."""
    on_its_side = len(table.rows) == 2 < table.width
    first = first_column(table.rows) if on_its_side else table.rows[0]
    rest = r.signal.ravel()[1:]
    if first != ["0", "1"][: len(r.parts.arrays)]:
        return ""
    # Many real pulses start at zero. A binary code does not, and Python would have written 0.0.
    is_unlike_rest = is_code(rest.real) or any(map(PYTHON_FLOAT.search, first_column(table.rows)))
    if first == ["0"] and not is_unlike_rest:
        return ""
    line, across = ("column", "row") if on_its_side else ("row", "column")
    message = (
        f"its first {line}, {','.join(first)}, may be the {across} numbers of pandas; delete it if "
        f"so, and if it is a sample give {r.request.flags(','.join(r.roles.used).replace(',', ''))}"
    )
    if len(first) == 2 and abs(rest).max() < 0.99:  # a first sample j would be the largest
        raise InputError(message)
    return message


def split_decimal_commas(r: Result, table: Table) -> str:
    """Under a heading with no comma, or for long, the second number is never negative."""
    i, q = r.signal.real, r.signal.imag
    if not decimal_commas.may_be_one_column(table) or not q.any():
        return ""
    is_unlikely = re.fullmatch("[^,]+", table.heading) or i.min() < 0 < i.size - 11
    has_one_fraction = is_code(q) and np.any(abs(i) != q)  # as 2,5 and -2,5 have
    if not (has_one_fraction or (is_unlikely and not patterns.is_window(abs(r.signal)))):
        return ""
    return (
        "its two parts were read as I and Q, but they may be one column with a decimal comma; "
        f"if so {decimal_commas.ADVICE}, and otherwise give {r.request.flags('iq')}"
    )


def rows_not_in_time(r: Result) -> str:
    """A frequency is the table's axis if it comes first, or stands beside magnitudes or phases."""
    columns = list(without_row_labels(r.contents.variables))
    axes = columns if with_role(r.choice.names, *MAGNITUDES, *PHASES) else columns[:1]
    for name in with_role(r.choice.others, *NOT_SAMPLES):
        if name in axes and np.ptp(peek(r.choice.others[name])):
            return _about_column(r, name, "suggests that the rows are not samples in time")
    return ""


def rows_out_of_order(r: Result) -> str:
    for column in r.choice.others.values():
        if is_index(column, beside_a_phase=True) and np.any(np.diff(peek(column)) < 0):
            problem = "is out of order or starts again, and the rows were not sorted"
            return _about_column(r, column.name, problem)
    return ""


def _about_column(r: Result, name: str, problem: str) -> str:
    return (
        f"its column {name!r} {problem}; if they are right as they stand, name the signal's "
        f"columns with {r.request.flag('variable')}"
    )


def first_row_is_size(table: Table) -> str:
    count = len(table.rows) - 1
    if count < 3 or table.rows[0] != [str(count), str(table.width)]:
        return ""
    return f"line {table.line_numbers[0]} may give its size, not a chip; delete it if so"


def last_row_is_summary(r: Result, table: Table) -> str:
    gaps, parts = np.diff(table.line_numbers[-3:]), np.array(r.parts.arrays)
    if not len(table.rows) == len(r.signal) > 3 or not gaps[0] == 1 < gaps[1]:
        return ""
    for name, summary in (("mean", parts[:, :-1].mean(axis=1)), ("sum", parts[:, :-1].sum(axis=1))):
        if np.ptp(r.signal[:-1]) and np.allclose(
            parts[:, -1], summary, 0.01, 1e-3 * abs(parts).max(axis=1)
        ):
            return (
                f"line {table.line_numbers[-1]} stands apart and is the {name} of the rest; delete "
                "it if it is no chip"
            )
    return ""


# Roles that the user gave


def form_contradicts_file(r: Result) -> str:
    """A form may refine what the file says: phase-deg for a phase, or bits for an amplitude."""
    described = r.roles.described
    pairs = zip(r.request.roles, described, strict=False)
    agrees = all(role.startswith((said, "skip")) for role, said in pairs)
    if agrees or described in (["real"], ["phase"]):
        return ""
    return f"it was read as {_flags(r)} asks, but it says that it holds {','.join(described)}"


def variables_swapped(r: Result) -> str:
    if r.request.roles or r.roles.described != ["q", "i"]:
        return ""
    return (
        f"{r.request.flag('variable')} takes I and then Q, but these names say Q and then I; "
        f"swap them, or say which with {r.request.flags('qi', 'iq')}"
    )


# Roles that the file gave


def derived_quantity(r: Result) -> str:
    for name, role in zip(r.choice.names, r.roles.used, strict=False):
        if role in (*MAGNITUDES, *PHASES) and is_derived(name):
            return (
                f"{name!r} was read as {describe([role])}, but its name suggests a value derived "
                f"from that; convert it if so, and otherwise give {_flags(r)}"
            )
    return ""


def unit_unlike_values(r: Result) -> str:
    for role in ANGLE_UNITS.keys() & r.roles.used:
        phases = r.parts.arrays[r.roles.used.index(role)].real
        is_small = role == "phase-deg" and np.abs(phases).max() < TURN
        likely = "phase-rad" if is_small else patterns.exact_phase_unit(phases)
        if phases.any() and likely not in ("", role):
            return (
                f"it says {describe([role])}, but its values look like {describe([likely])}; "
                f"correct it, or give {_flags(r, role, likely)} or {_flags(r)}"
            )
    return ""


def unit_may_be_in_comment(r: Result) -> str:
    """A comment has a unit that may or may not be this column's, and the values do not tell."""
    for said, used, values in zip(r.roles.described, r.roles.used, r.parts.arrays, strict=True):
        is_open = said in ("mag", "power") or (said == "phase" and not patterns.phase_unit(values))
        if is_open and units_for(quantity(said), "", comments_on(r.contents)).possible:
            return (
                f"it was read as {describe([used])}, but a comment has a unit that may be this "
                f"column's or another's; say which with {_flags(r)}"
            )
    return ""


def negative_magnitudes(r: Result) -> str:
    sizes = dict(zip(r.roles.used, r.parts.arrays, strict=True)).get("mag", np.ones(1)).real
    in_db = _flags(r, "mag", "mag-db")
    if sizes.max() <= 0:
        raise InputError(f"its magnitudes are never positive; if in dB, give {in_db}")
    if sizes.min() >= 0:
        return ""
    return (
        f"it was read as {describe(r.roles.used)}, but some magnitudes are negative; pick other "
        f"values with {r.request.flag('variable')}, or say which with {_flags(r)} or {in_db}"
    )


# A waveform's I and Q, whether the file names them or not


def parts_are_bits(r: Result) -> str:
    i, q = r.signal.real, r.signal.imag
    if not {0, 1} == set(i) == set(q):
        return ""
    return (
        "its I and Q hold only 0 and 1, so they may be bits; centre them on zero if so, or say "
        f"which with {r.request.flags('bits,skip', 'skip,bits')} or {_flags(r)}"
    )


def parts_are_unsigned(r: Result) -> str:
    """Unsigned samples are whole numbers on either side of a power of two."""
    numbers = r.signal.view(float)
    if len(r.signal) < 8 or np.any((numbers <= 0) | (numbers % 1 != 0)):
        return ""
    bits = np.log2((numbers.min() + numbers.max()) / 2)
    if abs(bits - max(round(bits), 3)) > 0.25 or patterns.is_window(abs(r.signal)):
        return ""
    return (
        "its I and Q are never negative, so they may be unsigned, with an offset; centre them on "
        f"zero if so, and otherwise give {_flags(r)}"
    )


# One part that nothing describes


def two_numbers(r: Result) -> str:
    if r.contents.table and r.choice.variables[r.choice.names[0]].shape == (1, 2):
        raise InputError(
            f"two numbers may be one value or two; say which with {r.request.flags('iq', 'real')}"
        )
    return ""


def name_not_samples(r: Result) -> str:
    """A user who picks a complex variable by its name has seen that name."""
    (name,) = r.choice.names
    is_plain = r.request.variables or role_of(name) not in ("result", "frequency")
    if is_plain and not (r.parts.are_real and role_of(name) in (*NOT_SAMPLES, "power", "mag-db")):
        return ""
    return (
        f"the name {name!r} suggests that these are not samples in time; if they are, give "
        f"{_flags(r)}"
    )


def lone_part(r: Result) -> str:
    (name,) = r.choice.names
    if role_of(name) not in ("i", "q") or len(words(name)) > 2:
        return ""
    message = (
        f"{name!r} names one part of a complex signal, and the other is missing; if it is the "
        f"whole signal, give {_flags(r)}"
    )
    if r.contents.table and len(words(name)) == 1:
        raise InputError(message)
    return message


def values_not_amplitudes(r: Result) -> str:
    values = r.signal.real
    if set(values) == {0, 1}:
        suspicion, forms = "are only 0 and 1, so may be bits that stand for -1 and +1", ["bits"]
    elif patterns.may_be_phases(values) or patterns.is_one_sided(values):
        suspicion, forms = "may be phases", likely_phase_units(values)
    elif patterns.may_be_i_and_q(values) or patterns.is_noise_like(values):
        suspicion = "are no code or chirp, so may be phases, or I and Q in one list"
        forms = [*likely_phase_units(values), "interleaved", "stacked"]
    else:
        return ""
    return (
        f"its values were read as real amplitudes, but they {suspicion}; say which with "
        f"{r.request.flags(*forms, 'real')}"
    )


# Two parts that nothing describes


def part_is_index(r: Result) -> str:
    """A first part that rises evenly is refused, unless both do, as a slow chirp's I and Q may."""
    first, second = r.parts.arrays
    if patterns.may_be_axis(first, second):
        forms = ["real", *["bits"] * is_bits(second), *likely_phase_units(second)]
        forms = [f"index,{form}" for form in forms]
        if is_ramp(first) and not patterns.is_straight(second):
            raise InputError(
                "its first column (or row) rises evenly, so may be an index or a time; say what it "
                f"holds with {r.request.flags(*forms, 'iq')}"
            )
    elif patterns.may_be_axis(second, first):
        forms = ["real,index"]
    else:
        return ""
    return _not_i_and_q(r, "one of them runs one way, so may be an index or a time", *forms)


def parts_are_polar(r: Result) -> str:
    first, second = r.parts.arrays
    for size, phase, form, evidence, meaning in (
        (first, second, "mag,{}", "first is constant or never negative", "magnitude and phase"),
        (second, first, "{},mag", "second is never negative", "phase and magnitude"),
        (-first, second, "mag-db,{}", "first is never positive", "dB and phase"),
    ):
        if patterns.may_be_polar(size, phase):
            forms = map(form.format, likely_phase_units(phase))
            return _not_i_and_q(r, f"the {evidence}, so they may be {meaning}", *forms)
    return ""


def described_otherwise(r: Result) -> str:
    """Names that we do not know, or words about two codes, Q before I, phases or a spectrum."""
    forms = ("qi", "mag,phase-rad", "real,skip")
    if len(r.choice.names) == 2:
        return _not_i_and_q(r, f"they are named {listed(list(map(repr, r.choice.names)))}", *forms)
    for text in [*comments_on(r.contents), *r.choice.names]:
        is_pair = re.search("golay|complementary", text, re.I) and all(map(is_code, r.parts.arrays))
        is_swapped = re.match("q.*i", "".join(iq_order(comment_words(text))))
        if is_pair or is_swapped or units_for("phase", "", [text]).stated or names_a_spectrum(text):
            return _not_i_and_q(r, f"it says {text!r}", *forms)
    return ""


def _not_i_and_q(r: Result, suspicion: str, *forms: str) -> str:
    return (
        f"its two parts were read as I and Q, but {suspicion}; say what they are with "
        f"{r.request.flags(*forms, 'iq')}"
    )


# Clutter


def grid_not_used(r: Result) -> str:
    """Columns that give each row's place decide the order, unless they leave gaps."""
    axes = listed(list(map(repr, r.arrangement.axes)))
    if not axes:
        return ""
    if not r.arrangement.is_by_axes:
        return (
            f"its columns {axes} do not give every range cell of every pulse exactly once, so the "
            "rows were taken as they stand; are some missing?"
        )
    if r.request.transpose:
        return (
            f"its columns {axes} give each row's place, so it was not transposed; leave out "
            "--clutter-transpose"
        )
    return ""


def zero_padding(r: Result) -> str:
    """Weak echoes round to zero too, but seldom a whole pulse, and as often to the next values."""
    clutter, sizes = r.signal, abs(_sample(r.signal))
    share = 1 - np.count_nonzero(clutter) / clutter.size
    cells, pulses = empty = np.array([np.sum(~clutter.any(axis=0)), np.sum(~clutter.any(axis=1))])
    by_chance = share ** np.array(clutter.shape) * clutter.shape[::-1]
    zeros, step = np.count_nonzero(sizes == 0), sizes.min(where=sizes > 0, initial=np.inf)
    next_values = np.count_nonzero(sizes < 2.5 * step) - zeros
    if not empty[by_chance < 1e-3].any() and zeros < max(4, len(sizes) / 200, 3 * int(next_values)):
        return ""
    return (
        f"{share:.1%} of its values are exactly zero ({pulses:,} whole pulses and {cells:,} whole "
        "range cells); cut off any zero padding, which would pass for weak clutter"
    )


def fill_value(r: Result) -> str:
    """An extreme that is a usual fill value or absurdly large, or a value that keeps recurring."""
    real, imag, sample = r.signal.real, r.signal.imag, _sample(r.signal)
    distinct, counts = np.unique(sample[sample != 0], return_counts=True)
    if not distinct.size:
        return ""
    typical = float(np.median(abs(sample[sample != 0])))
    ends = np.array([real.min(), real.max(), imag.min(), imag.max()], float)
    least = np.where(np.isin(ends, FILL_VALUES), min(9000, 10 * typical), 1e6 * typical)
    runner_up = np.sort(np.r_[0, counts])[-2]
    fills = [
        *ends[abs(ends) > least],
        *distinct[counts >= max(4, len(sample) / 200, 5 * runner_up)],
    ]
    if not fills:
        return ""
    return (
        f"it holds {fills[0]:g}, which looks like a fill value or clipping and would pass for an "
        "echo; cut out the pulses or range cells that hold it"
    )


def offset(r: Result) -> str:
    sample = _sample(r.signal)
    scaled = sample / max(np.abs(sample).max(), np.finfo(float).tiny)
    power, steady_power = np.mean(np.abs(scaled) ** 2), abs(scaled.mean()) ** 2
    # The mean of n independent values has 1/n of their power, and pulses need not be independent.
    if steady_power <= power * np.clip(10 / r.signal.shape[1], 0.2, 0.9):
        return ""
    return (
        f"its mean, {sample.mean():.4g}, is {steady_power / power:.0%} of its power; if that is an "
        "offset, as unsigned samples have, subtract it"
    )


def real_cells(r: Result) -> str:
    clutter = r.signal
    count = np.count_nonzero(clutter.real.any(axis=0) & ~clutter.imag.any(axis=0))
    if not count or (len(clutter) < 8 and clutter.imag.any()):  # a few values may round to zero
        return ""
    return (
        f"Q is zero throughout {count:,} of its range cells, so they may hold only I, magnitudes "
        "or labels; cut them off if so"
    )


def _sample(clutter: Array) -> Array:
    """Enough of the values for their statistics, however many there are."""
    return np.asarray(clutter.flat[:: clutter.size // 2**17 | 1], complex)
