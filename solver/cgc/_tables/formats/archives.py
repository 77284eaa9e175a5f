"""Look inside a zip archive before a library unpacks it into memory."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from cgc._errors import InputError
from cgc._input import MAX_BYTES

_SMALL, _MAX_RATIO = 200 << 20, 200


@contextmanager
def reporting_damage(kind: str, source: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file, which may be anything, as bad input."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        cause = f"reading {kind} needs a package that does not load ({error}); install it with pip"
        raise InputError(cause, source) from error
    except BaseException as error:  # A panic in compiled code is not an Exception.
        detail = str(error).strip()[:200] or type(error).__name__
        cause = f"cannot be read as {kind}; it may be damaged, protected or too large ({detail})"
        raise InputError(cause, source) from error


def member_names(data: bytes) -> list[str]:
    """The files in an archive; none if `data` is no sound archive."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist() if data[:2] == b"PK" else []
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []


def open_archive(data: bytes, source: str) -> zipfile.ZipFile:
    """The archive, if it unpacks to a reasonable size. It yields no more than it declares."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(sum(member.file_size for member in archive.infolist()), len(data), source)
    return archive


def most_unpacked(packed: int) -> int:
    return min(MAX_BYTES, max(_SMALL, _MAX_RATIO * packed))


def check_unpacked_size(size: int, packed: int, source: str) -> None:
    if size > most_unpacked(packed):
        raise InputError(f"it unpacks to {size >> 20:,} MB, which is too large to read", source)
