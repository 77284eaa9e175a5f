"""Read a user's file, and decode it: the one place where bytes become text."""

import codecs
import os
import re
from typing import NamedTuple

from cgc._atomic import FilePath
from cgc._code_pages import code_page, eastern_code_page, foreign_lines
from cgc._errors import InputError

MAX_BYTES = 1 << 30

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile(r"[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


class Decoded(NamedTuple):
    text: str
    """With every line ending in \\n."""
    encoding: str
    guessed: bool = False


def read_bytes(path: FilePath) -> bytes:
    """A file's content, or an InputError that says why not."""
    # `open` would take a number for a file that is already open, and close it.
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    try:
        if os.path.isdir(path):
            raise InputError("this is a folder, not a file", str(path))
        with open(path, "rb") as stream:
            # A pipe or a device has no size to ask for.
            fits = os.fstat(stream.fileno()).st_size <= MAX_BYTES
            blocks, size = [], 0
            while fits and (block := stream.read(1 << 24)):
                blocks.append(block)
                size += len(block)
                fits = size <= MAX_BYTES
    except FileNotFoundError:
        raise InputError("there is no such file", str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from error
    if not fits:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB", str(path))
    return b"".join(blocks)


def decode(data: bytes, source: str, encoding: str | None = None) -> Decoded:
    """Text in the given encoding, else by its byte-order mark, else UTF-8, else a code page."""
    certain = encoding or _marked(data)
    encoding = certain or "utf-8"
    guessed = False
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no encoding called {encoding}", source) from None
    except UnicodeError as error:
        if certain:
            before = data[: getattr(error, "start", 0)]
            line = before.count(b"\n") + 1
            raise InputError(f"this is not {encoding} text", f"{source}, line {line}") from None
        (text, encoding), guessed = _legacy(data), True
    # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    start = text[: 1 << 16]
    if len(_CONTROL.findall(start)) > 1 + len(start) / 50:
        raise InputError("this is not a text file, nor any other kind that can be read", source)
    text = text.replace("\x00", " ")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, encoding, guessed)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: mostly ASCII, it has a zero in every other byte.
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _legacy(data: bytes) -> tuple[str, str]:
    """The text of a file that is not all UTF-8, and its encoding."""
    sample = foreign_lines(data)
    if encoding := eastern_code_page(sample):
        return data.decode(encoding, "replace"), encoding
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays:
        # UTF-8 that was edited in an older program.
        repaired = _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
        return repaired, "utf-8"
    encoding = code_page(sample)
    return data.decode(encoding, "replace"), encoding
