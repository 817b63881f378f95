"""From a file's named arrays to complex values, in five steps.

    choose.py   which variables or columns hold the signal
    parts.py    their numbers, cut into parts of one shape
    roles.py    what each part is: I, Q, a phase and so on
    values.py   the complex values that the parts stand for
    shape.py    those values as a row of chips, or as pulses by range cells

What the user says always wins. Next comes what the file says, and last the plain default.
"""
