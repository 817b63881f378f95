"""Formats that are not read, known by their first bytes so that the refusal can name them."""

from npradar.errors import InputError

_SAVE_V7 = "load it in Octave and save it again with save -v7"
_AS_NPY = "load it with {} and save the samples with numpy.save"
_OCTAVE_TEXT = f"it is in Octave's own text format; {_SAVE_V7}"
OCTAVE_HDF5 = f"it is in Octave's own HDF5 format; {_SAVE_V7}"
SPREADSHEET = "it is a spreadsheet (Excel or OpenDocument); save the sheet as CSV"
_SIGNATURES = {
    (b"# Created by Octave",): _OCTAVE_TEXT,
    (b"Octave-1-",): f"it is in Octave's own binary format; {_SAVE_V7}",
    (b"CDF\1", b"CDF\2", b"CDF\5"): "it is a netCDF file; " + _AS_NPY.format("a netCDF library"),
    (b"\x0e\x03\x13\x01",): "it is an HDF4 file; " + _AS_NPY.format("an HDF4 library"),
    (b"RIFF", b"RF64"): "it is a WAV file; " + _AS_NPY.format("scipy.io.wavfile"),
    (b"TDSm",): "it is a TDMS file; " + _AS_NPY.format("a TDMS library"),
    (b"PAR1\x15", b"ARROW1"): "it is a Parquet or Arrow file; save the table as CSV",
    (b"\xd0\xcf\x11\xe0",): SPREADSHEET,
    (b"\x80\x04\x95", b"\x80\x05\x95"): "it is a pickle, which is never loaded; use numpy.save",
    (b"\x1f\x8b\x08",): "it is compressed with gzip; unpack it, or if Octave's save -zip "
    f"wrote it, {_SAVE_V7}",
}


def refuse(head: bytes) -> None:
    """Refuse a file that begins as one of these formats does."""
    if head.startswith(b"# name: ") and b"# type: " in head:  # Octave's, with its title left off
        raise InputError(_OCTAVE_TEXT)
    for signatures, message in _SIGNATURES.items():
        if head.startswith(signatures):
            raise InputError(message)
