"""Reading and writing files. Internal, apart from the readers exported here."""

from npradar.files.signals import read_clutter, read_waveform

__all__ = ["read_clutter", "read_waveform"]
