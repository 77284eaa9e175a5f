"""Write a file so that it holds either all of the new content or all of the old."""

import errno
import os
import secrets
import shutil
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


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write text (as UTF-8) or bytes, making the folder if need be. Raises InputError."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            # Such as /dev/stdout, which must be written to and not replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise _unwritable(path, error) from error


def make_folder(path: FilePath) -> None:
    """Make a folder and its parents, if they are not there. Raises InputError."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def _replace(target: Path, data: bytes) -> None:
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
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _unwritable(path: FilePath, error: OSError) -> InputError:
    cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
    return InputError(f"cannot be written: {cause}", str(path))
