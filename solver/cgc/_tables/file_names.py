"""Names for the files of tables, the same on every system, so that a folder of results can move."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

_ILLEGAL = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
# Windows takes these for devices, whatever follows a dot.
_DEVICE = re.compile(
    r"(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³])(?= *(?:\.|$))", re.I
)
_MOST_BYTES = 240  # Of 255, which leaves room for a number and the suffix.


def csv_names(tables: Iterable[str]) -> dict[str, str]:
    """A file name for each table, legal and distinct on Windows and macOS, whatever their order.

    A table keeps its own name if it can: `Run`, `run`, `aux` and `a:b?` give Run.csv, run_2.csv,
    aux_.csv and a_b_.csv.
    """
    stems = {name: _legal(name) for name in tables}
    wanted, taken = set(map(_identity, stems.values())), set()
    for name in sorted(stems, key=lambda name: (stems[name] != name, name)):
        numbered = (f"{stems[name]}_{number}" for number in count(2))
        choices = chain([stems[name]], (stem for stem in numbered if _identity(stem) not in wanted))
        stems[name] = next(stem for stem in choices if _identity(stem) not in taken)
        taken.add(_identity(stems[name]))
    return {name: f"{stem}.csv" for name, stem in stems.items()}


def _legal(name: str) -> str:
    stem = _ILLEGAL.sub("_", name).encode()[:_MOST_BYTES].decode(errors="ignore") or "_"
    return f"{device[0]}_{stem[device.end() :]}" if (device := _DEVICE.match(stem)) else stem


def _identity(stem: str) -> str:
    """Both systems ignore case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFD", stem.upper().casefold())
