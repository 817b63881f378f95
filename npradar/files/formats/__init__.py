"""One module for each file format. They find named arrays, and leave their meaning to others.

To add a format, write its ``matches`` and ``read`` functions and list them in ``identify.py``.
"""
