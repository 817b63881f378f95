"""Each sample is one chip, so a sample rate that a file states must be the chip rate."""

import re

import numpy as np

from npradar.errors import InputError
from npradar.files.access import MAX_VALUES
from npradar.files.choose import Choice
from npradar.files.formats.contents import Contents

NAME = r"(?i)(?<![a-z])(?<!db )(?:f_?s|samp(?:le|ling)?[-_ ]?(?:rate|freq(?:uency)?))(?:[^\w\n]|_)*"
UNIT = r"([kmg]?(?:hz|sps|sa?/s))?"
# fs = 20 MHz, or "Sample rate (MHz)",20
STATEMENT = rf"{NAME}{UNIT}[^\w\n]*(?:is |of )?(\d+(?:[.,]\d+)*\.?(?:e[-+]?\d+)?) *{UNIT}"
HERTZ_IN = {"k": 1e3, "m": 1e6, "g": 1e9}


def require_chip_rate(choice: Choice, contents: Contents, chip_rate: float) -> None:
    """Refuse a contradiction. A rate with no unit may be in Hz, kHz, MHz or GHz."""
    named = [v for v in (*choice.others, *contents.attributes) if 0 < v.size <= MAX_VALUES]
    rates = [v for v in named if re.search(rf"{NAME}{UNIT}\W*$", v.name)]
    # Those in the signal's own struct or group count before those in others.
    own = [v for v in rates if choice.signal[0].name.startswith(v.name.rpartition(".")[0])]
    stated = [f"{v.name} = {np.ravel(v.load())[:1].astype(str)[0]} {v.unit}" for v in own or rates]
    for before, number, after in re.findall(STATEMENT, "\n".join([*contents.comments, *stated])):
        is_grouped = re.fullmatch(r"[1-9]\d?\d?(,\d{3})+|\d+(\.\d{3}){2,}", number)
        rate = float(re.sub("[.,]", "", number) if is_grouped else number.replace(",", "."))
        unit = (before or after).lower()
        in_hertz = rate * np.array([HERTZ_IN.get(unit[0], 1)] if unit else [1, *HERTZ_IN.values()])
        # This is a tenth of a chip, along a pulse of 1,000.
        if rate and not np.isclose(in_hertz, chip_rate, rtol=1e-4, atol=0).any():
            raise InputError(
                f"its sample rate is {in_hertz[0]:,.10g}{' Hz' if unit else ''}, but the chip rate "
                f"is {chip_rate:,.10g} Hz, and each sample must be one chip. Resample it, make the "
                "design at its rate (--chip-rate), or correct whichever rate is wrong"
            )
