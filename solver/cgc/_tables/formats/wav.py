"""Sound and vibration in WAV files, as whole or floating-point numbers."""

import io
import warnings

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.formats.archives import reporting_damage
from cgc._tables.limits import check_size
from cgc._tables.table import Table


def recognises(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE"


def read(data: bytes, source: str, reading: Reading) -> Table:
    """`time`, and `channel_1`, `channel_2`, … as shares of full scale."""
    from scipy.io import wavfile

    with reporting_damage("WAV", source), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(io.BytesIO(data))
    if not samples.size or rate <= 0:
        raise InputError("it holds no samples", source)
    samples = samples.reshape(len(samples), -1)
    check_size(len(samples), samples.shape[1] + 1, source)
    notes = [f"column time: made from the rate of {rate:,} samples a second"]
    zero, full = 0.0, 1.0
    if samples.dtype.kind in "iu":
        # SciPy puts 24 bits at the top of 32. Only 8 bits come without a sign.
        full = 2.0 ** (8 * samples.itemsize - 1)
        zero = full if samples.dtype.kind == "u" else 0.0
        notes.append("the samples were scaled so that full scale is 1")
    columns = {"time": np.arange(len(samples)) / rate}
    for number, channel in enumerate(samples.T, 1):
        columns[f"channel_{number}"] = (channel.astype(float) - zero) / full
    short = any("EOF" in str(warning.message) for warning in caught)
    doubts = ("the file ends sooner than its header says",) if short else ()
    return Table(columns, {"time": "s"}, source=source, notes=tuple(notes), doubts=doubts)
