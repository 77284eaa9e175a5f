"""The routines that exported code calls, in each language. A file holds only those that it uses.

Routines are parted by blank lines, two of them in Python, and follow those that they call.
"""

import re
from functools import cache
from importlib.resources import files

_DEFINED = re.compile(
    r"^(?:def |static [\w ]+ |function (?:.* = )?)(\w+)\(|^typedef .* (\w+);$", re.MULTILINE
)
_COMMENT = re.compile(r'/\*.*?\*/|""".*?"""|[#%] [^\n]*', re.DOTALL)


def text_of(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8").strip()


def routines(code: str, *names: str) -> list[str]:
    """Those of the files `names` that `code` needs, directly or not."""
    used, found = _words(code), []
    for name, text in reversed([pair for file in names for pair in _routines(file)]):
        if name in used:
            used |= _words(text)
            found.append(text)
    return found[::-1]


def _words(code: str) -> set[str]:
    return set(re.findall(r"[A-Za-z_]\w+", _COMMENT.sub("", code)))


@cache
def _routines(file: str) -> list[tuple[str, str]]:
    texts = re.split(r"\n\n+(?=\S)", text_of(file))
    return [("".join(_DEFINED.findall(text)[0]), text) for text in texts]
