"""Split text into names, numbers, quoted strings and signs, and read them one by one."""

import re
from typing import NamedTuple

from cgc._errors import InputError

MAX_LENGTH = 20_000

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*")
NAME_RULE = "a name is a letter followed by letters, digits and underscores"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:j(?![\w\u0300-\u036f]))?)
    | (?P<name>{NAME.pattern})
    | (?P<string>"(?:[^"\n]|"")*")
    | (?P<sign>\*\*|[<>=:]=|\.\.\.|\S)
    )""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "÷": "/", "≥": ">=", "≤": "<=", "...": "…"}
_SPELLINGS |= dict.fromkeys("×·⋅", "*") | dict.fromkeys("′’", "'") | {"″": "''"}
_HINTS = {
    "'": "write a derivative as x' or d(x, t), and text between double quotes",
    '"': "the closing quote is missing",
    ".": "a point can only be part of a number, so write exp(x) and a*b, not np.exp(x) or a.*b",
    "%": "a comment starts with #",
    **dict.fromkeys("“”„", 'write the plain double quote, "'),
    "|": "write abs(x)",
    "√": "write sqrt(x)",
    "∂": "write a derivative as d(u, x)",
    ",": "a decimal mark is a point, and a vector is written [a, b]",
    **dict.fromkeys("{}", "use round brackets"),
    **dict.fromkeys(_RAISED, "write a power as x^2"),
}


class Token(NamedTuple):
    kind: str
    """name, number, string, sign or end."""
    text: str
    start: int
    stop: int


class Tokens:
    """A cursor over the tokens of a text."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"this is too long: the limit is {MAX_LENGTH:,} characters")
        self.text = text
        self._tokens = []
        for match in _TOKEN.finditer(text.rstrip()):
            kind = str(match.lastgroup)
            word = _SPELLINGS.get(match[kind], match[kind])
            self._tokens.append(Token(kind, word, *match.span(kind)))
        end = len(text.rstrip())
        self._tokens.append(Token("end", "", end, end))
        self._index = 0

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._index += 1
        return token

    def accept(self, *texts: str) -> str:
        """Pass the next token if it is one of `texts`, and return it; otherwise return ""."""
        return self.take().text if self.peek().text in texts else ""

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def name(self, what: str = "a name") -> str:
        if self.peek().kind != "name":
            raise self.unexpected(what)
        return self.take().text

    def string(self, what: str) -> str:
        if self.peek().kind != "string":
            raise self.unexpected(f"{what} in double quotes")
        return self.take().text[1:-1].replace('""', '"')

    def finish(self) -> None:
        if self.peek().kind != "end":
            raise self.unexpected("the end")

    def since(self, token: Token) -> str:
        """The text from `token` to the last token taken, on one line."""
        return " ".join(self.text[token.start : self.peek(-1).stop].split())

    def error(self, cause: str, offset: int | None = None) -> InputError:
        """An error at `offset`, by default at the next token."""
        offset = self.peek().start if offset is None else offset
        column = offset - self.text.rfind("\n", 0, offset)
        line = self.text.count("\n", 0, offset) + 1 if "\n" in self.text else None
        return InputError(cause, f"column {column}", line=line)

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        if token.kind == "end":
            return self.error(f"expected {wanted}, but the text ends here{self._open_end()}")
        cause, hint = f"expected {wanted}, but found '{token.text}'", self._hint()
        return self.error(f"{cause}: {hint}" if hint else cause)

    def _open_end(self) -> str:
        dangling = self._index and self.peek(-1).text in ("+", "-", "*", "/")
        return ": a formula goes on to the next line only inside brackets" if dangling else ""

    def _hint(self) -> str | None:
        token, before = self.peek(), self.peek(-1)
        taken = [earlier.text for earlier in self._tokens[: self._index]]
        depth = sum(map(taken.count, "([")) - sum(map(taken.count, ")]"))
        if token.text in ")]" and depth == 0:
            return "no bracket is open"
        if token.text == "if" or (token.text in ("<", ">", "<=", ">=") and depth > 0):
            return "write a condition as if(x < a, p, q), or with heaviside(x - a), min or max"
        if token.text == "/" and "/" in (self.peek(1).text, before.text if taken else ""):
            return _HINTS["%"]
        if before.text == "," and token.kind == "number" and before.stop == token.start:
            return "a decimal mark is a point"
        if taken and (before.kind in ("name", "number") or before.text == ")"):
            if "\n" in self.text[before.stop : token.start] and depth > 0:
                return "a bracket from an earlier line is still open"
            if before.kind == "number" and token.text in ("i", "J"):
                product = f"{before.text}*{token.text}"
                return f"to multiply, write {product}; an imaginary number is {before.text}j"
            if token.kind in ("name", "number") and before.text != ")":
                return f"to multiply, write {before.text}*{token.text}"
            if token.kind in ("name", "number") or token.text == "(":
                return "to multiply, put * before it"
            if token.text == "[":
                return "the components of a vector z are z_1, z_2, …"
        return _HINTS.get(token.text)


def is_name(text: str) -> bool:
    return NAME.fullmatch(text) is not None
