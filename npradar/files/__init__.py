"""Reading waveforms and measured clutter from users' files. ``read.py`` is the way through.

What the user says wins (``forms.py``), and next what the file's names say (``names.py``). Comments
and values never choose a reading. They can only raise a doubt (``doubts.py``), and a doubt is a
refusal that names the flag to settle it. A new file format goes in ``formats/``.
"""

from npradar.files.read import read_clutter, read_sample_rate, read_waveform

__all__ = ["read_clutter", "read_sample_rate", "read_waveform"]
