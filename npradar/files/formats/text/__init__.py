"""Numbers in text, as people, spreadsheets, instruments, pandas and MATLAB write them.

``reader.py`` is the way through. The first lines of a file settle its layout, and the rest are
parsed a block at a time.
"""
