"""The units of a phase, and the ways to write decibels."""

import math
from typing import NamedTuple


class AngleUnit(NamedTuple):
    radians: float
    description: str
    words: str  # that name it in a header or comment


# Each key is the role of a phase in that unit, and a form for --as.
ANGLE_UNITS = {
    "phase-deg": AngleUnit(math.pi / 180, "degrees", "deg degs degree degrees"),
    "phase-rad": AngleUnit(1, "radians", "rad rads radian radians"),
    "phase-cycles": AngleUnit(2 * math.pi, "cycles", "cycle cycles turn turns"),
    "phase-pi": AngleUnit(math.pi, "units of pi", "pi"),
}
DECIBEL_WORDS = (
    "db dbm dbw dbmw dbk dba dbv dbmv dbuv dbµv dbu dbc dbi dbfs dbsm dbr dbrel decibel decibels"
)

# The role that each word for a unit gives to the numbers.
UNIT_OF_WORD = {word: role for role, unit in ANGLE_UNITS.items() for word in unit.words.split()}
UNIT_OF_WORD |= dict.fromkeys(DECIBEL_WORDS.split(), "mag-db")
