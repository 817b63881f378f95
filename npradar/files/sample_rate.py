"""Each sample is one chip, so a sample rate that a file states must be the chip rate."""

import re
from collections.abc import Iterator

import numpy as np

from npradar.arrays import Array
from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.choose import Choice
from npradar.files.names import SECONDS_IN, is_time, words
from npradar.files.shape import as_matrix

RATE = (
    r"f_?s(?:amp(?:le)?)?|s_?rate|samp(?:le|ling)?[-_ ]?(?:rate|freq(?:uency)?)|sampled at"
    r"|samples_?per_?sec(?:ond)?"
)
PERIOD = r"dt|(?-i:Ts)|sampl(?:e|ing)[-_ ]?(?:period|interval)|x[_ ]?(?:delta|increment)"
UNIT = r"([kmg]?(?:hz|sps|sa?/s)|[munµμp]?s(?:ec)?\b)?"
NAME = rf"(?i)(?<![a-z])(?<!db )(?:({RATE})|{PERIOD})(?:[^\w\n]|_)*{UNIT}"
NUMBER = r"(?<!/)(?![-+.\de]+ *[*/^])(\d+(?:[.,]\d+)*\.?(?:e[-+]?\d+)?)"  # but not fs/2 or 4*B
STATEMENT = rf"{NAME}[^\w\n]*(?:is |of )?{NUMBER} *{UNIT}"  # fs = 20 MHz, or Ts (ns),50
HERTZ_IN = {"k": 1e3, "m": 1e6, "g": 1e9}
TOLERANCE = 1e-4  # a tenth of a chip, along a pulse of 1,000


def require_chip_rate(signal: Array, form: str, choice: Choice, chip_rate: float) -> None:
    """Refuse a rate, a period or a time axis that contradicts it. No unit stands for any unit."""
    steps = list(_time_steps(signal, choice))
    for is_rate, before, number, after in re.findall(STATEMENT, _statements(choice)):
        is_grouped = re.fullmatch(r"[1-9]\d?\d?(,\d{3})+|\d+(\.\d{3}){2,}", number)
        value = float(re.sub("[.,]", "", number) if is_grouped else number.replace(",", "."))
        unit = (before or after).lower()
        rates = value * np.array([HERTZ_IN.get(unit[0], 1)] if unit else [1, *HERTZ_IN.values()])
        if not is_rate:
            steps.append(("its sample period", unit, value, 0))
        elif value and abs(rates / chip_rate - 1).min() > TOLERANCE:
            raise _contradiction(f"{rates[0]:,.10g}{' Hz' if unit else ''}", chip_rate)
    for source, name, step, rounding in steps:
        units = [SECONDS_IN[word] for word in words(name) & SECONDS_IN.keys()]
        errors = abs(step - 1 / chip_rate / np.array(units or list(SECONDS_IN.values())))
        if step == 0 or errors.min() <= TOLERANCE * step + rounding:
            continue
        if units:
            raise _contradiction(f"{1 / step / units[0]:,.0f} Hz, by {source}", chip_rate)
        if step != 1 and not choice.roles:  # With no unit, it may not be a time at all.
            doubt = f"{source} is {step:.6g}, and so its sample rate may not be the chip rate"
            raise choice.request.refusal(f"{doubt}, {chip_rate:,.10g} Hz", form)


def _contradiction(rate: str, chip_rate: float) -> InputError:
    return InputError(
        f"its sample rate is {rate}, but the chip rate is {chip_rate:,.10g} Hz, and each sample "
        "must be one chip. Resample it, make the design at its rate (--chip-rate), or correct "
        "whichever rate is wrong"
    )


def _statements(choice: Choice) -> str:
    """The comments, and each variable or attribute that is named as a rate, in the same words."""
    named = [v for v in (*choice.others, *choice.contents.attributes) if 0 < v.size <= MAX_VALUES]
    rates = [v for v in named if re.search(rf"{NAME}\W*$", v.name)]
    # Those in the signal's own struct or group count before those in others.
    own = [v for v in rates if choice.signal[0].name.startswith(v.name.rpartition(".")[0])]
    stated = [f"{v.name} = {np.ravel(v.load())[:1].astype(str)[0]} {v.unit}" for v in own or rates]
    return "\n".join([*choice.contents.comments, *stated])


def _time_steps(signal: Array, choice: Choice) -> Iterator[tuple[str, str, float, float]]:
    """For each time axis along a pulse: a description, its name, its step, and the step's error."""
    for axis in choice.others:
        if not is_time(axis.name) or axis.dtype.kind not in "iuf":
            continue
        if axis.size == signal.size and signal.ndim == 2:
            times = as_matrix(axis.load().squeeze(), choice)[0]
        elif axis.size == signal.shape[-1] and signal.shape != (axis.size, axis.size):
            times = axis.load().ravel()  # That of a square matrix may be the pulses' own.
        else:
            continue
        if times.size > 1 and np.isfinite(times).all() and np.all(times[1:] > times[:-1]):
            steps = np.diff(times.astype(float))
            rounding = np.ptp(steps) / len(steps)
            yield f"the step of {axis.name!r}", f"{axis.name} {axis.unit}", steps.mean(), rounding
