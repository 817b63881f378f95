"""What words mean: in a column's name, in a comment, and in a form given with ``--as``.

Everything here works on text alone. It never sees a file or its numbers.
"""
