"""Write a file so that it holds either all of the new content or all of the old."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cgc._errors import InputError

FilePath = str | os.PathLike[str]

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EROFS: "the disk is read-only",
    errno.EACCES: "it or its folder is read-only, or another program has it open",
    errno.EISDIR: "it is a folder",
    errno.ENOTDIR: "a file stands where a folder is needed",
    errno.EEXIST: "a file stands where a folder is needed",
}
_PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8)
"""Seconds between tries at a held file. A virus scanner lets go within them, and Excel does not."""
_MOST_STAND_INS = 100


class HeldError(InputError):
    """Another program holds a file, which on Windows keeps it from being replaced."""


def write_atomically(path: FilePath, content: str | bytes, patient: bool = True) -> None:
    """Write text (as UTF-8) or bytes, making the folder if need be. Raises InputError.

    If `patient`, wait a moment for a program that holds the file.
    """
    data = _encoded(content)
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            # Such as /dev/stdout, which must be written to and not replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data, _PAUSES if patient else ())
    except _RenameRefusedError as error:
        raise HeldError("cannot be written: another program has it open", str(path)) from error
    except OSError as error:
        raise _unwritable(path, error) from error


def write_beside(path: Path, content: str | bytes, earlier: Path | None = None) -> Path:
    """Keep what a held file should have had as name-2, name-3, …, and say which. Raises InputError.

    No file is replaced, but for the caller's own `earlier` one.
    """
    if earlier is not None:
        with suppress(OSError):
            earlier.unlink()
    for number in range(2, _MOST_STAND_INS):
        other = path.with_stem(f"{path.stem}-{number}")
        # Not by renaming, since it may be each new file that a scanner holds.
        try:
            with other.open("xb") as stream:
                stream.write(_encoded(content))
            return other
        except (FileExistsError, PermissionError):
            continue
        except OSError as error:
            with suppress(OSError):
                other.unlink()
            raise _unwritable(other, error) from error
    raise _unwritable(path, OSError(errno.EACCES, ""))


def write_all(files: Iterable[tuple[Path, str | bytes]]) -> None:
    """Write files that belong together, and lose none of them because some are held.

    Those are kept under other names, which a HeldError gives once all are written.
    """
    held = {}
    for path, content in files:
        try:
            write_atomically(path, content)
        except HeldError:
            held[path] = write_beside(path, content)
    if held:
        kept = ", ".join(f"{path.name} as {other.name}" for path, other in held.items())
        cause = f"another program keeps a file from being replaced; all is written, but {kept}"
        raise HeldError(cause, str(next(iter(held)).parent))


def make_folder(path: FilePath) -> None:
    """Make a folder and its parents, if they are not there. Raises InputError."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


class _RenameRefusedError(Exception):
    """The new content could be written, but not put in place."""


def _encoded(content: str | bytes) -> bytes:
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def _replace(target: Path, data: bytes, pauses: tuple[float, ...]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        raise OSError(errno.EISDIR, "")
    # Renaming would get round a file's own protection.
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        _rename(draft, target, pauses)
    finally:
        with suppress(OSError):
            draft.unlink()


def _rename(draft: Path, target: Path, pauses: tuple[float, ...]) -> None:
    for pause in (*pauses, None):
        try:
            return os.replace(draft, target)
        except OSError as error:
            # Windows reports a sharing violation as EACCES, and a share mounted on Unix as EBUSY.
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
            if pause is None:
                raise _RenameRefusedError from error
            time.sleep(pause)
    return None


def _unwritable(path: FilePath, error: OSError) -> InputError:
    cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
    return InputError(f"cannot be written: {cause}", str(path))
