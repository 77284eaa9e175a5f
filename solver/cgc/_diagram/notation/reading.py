"""Read a text into a Script, one statement at a time."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from cgc._algebra.parser import read_formula
from cgc._algebra.syntax import Name, Number, Syntax
from cgc._algebra.tokens import MAX_LENGTH, Tokens
from cgc._algebra.vocabulary import suggestion
from cgc._diagram.notation.derivatives import spell_out_derivatives
from cgc._diagram.notation.jumps import read_jump
from cgc._diagram.notation.known import read_known
from cgc._diagram.notation.links import read_link
from cgc._diagram.notation.literals import read_number
from cgc._diagram.notation.script import Assignment, Declaration, Relation, Script, Settings
from cgc._diagram.notation.settings import read_options, read_settings
from cgc._diagram.structure import MAX_NODES
from cgc._errors import InputError

MAX_TEXT = 2_000_000

_STRING_OR_COMMENT = re.compile(r'("[^"]*")|#.*')
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_SIGNS = ("=", "==", ":=", ">=", ">", "<=", "<")


def read_script(text: str, folder: Path | None, source: str) -> Script:
    if len(text) > MAX_TEXT:
        raise InputError(f"the text is too long: the limit is {MAX_TEXT:,} characters", source)
    script = Script(source)
    for line, statement in statements(text):
        try:
            _Reader(script, Tokens(statement), line, folder).statement()
        except InputError as error:
            at_line = line + (error.line or 1) - 1
            raise script.error(error.cause, at_line, error.element, error.place) from None
    spell_out_derivatives(script)
    return script


def statements(text: str) -> Iterator[tuple[int, str]]:
    """A statement goes on to the next line while a bracket is open, or after a comma."""
    lines: list[str] = []
    start = depth = length = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.lstrip("\ufeff")), 1):
        line = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", line).rstrip()
        if not (line or lines):
            continue
        start = start if lines else number
        lines.append(line)
        length += len(line)
        code = _STRING_OR_COMMENT.sub("", line)
        depth += sum(map(code.count, "([")) - sum(map(code.count, ")]"))
        if (depth <= 0 and line and not line.endswith(",")) or length > MAX_LENGTH:
            yield start, "\n".join(lines)
            lines, depth, length = [], 0, 0
    if lines:
        yield start, "\n".join(lines)


class _Reader:
    def __init__(self, script: Script, tokens: Tokens, line: int, folder: Path | None) -> None:
        self.script, self.tokens, self.line, self.folder = script, tokens, line, folder

    def statement(self) -> None:
        tokens = self.tokens
        keywords: dict[str, Callable[[], None]] = {
            "unknown": self._unknowns,
            "known": self._known,
            "random": lambda: self._plain("random"),
            "variable": lambda: self._plain("variable"),
            "tuple": self._tuple,
            "jump": lambda: self.script.jumps.append(read_jump(tokens, self.line)),
            "periodic": self._periodic,
            "table": self._table,
            "option": lambda: self.script.options.update(read_options(tokens)),
            "title": self._title,
            "description": lambda: self.script.description.append(tokens.string("a description")),
        }
        first, second = tokens.peek(), tokens.peek(1)
        in_table = second.text == "in" and tokens.peek(3).text == ":"
        if first.kind == "name" and (second.text in (":", ",") or in_table):
            self._assignments()
        # No word is reserved: `table = 2*x` is an equation, since no name follows.
        elif first.text in keywords and second.kind in ("name", "string"):
            keywords[tokens.take().text]()
        elif first.kind == second.kind == "name" and first.text.lower().rstrip("s") in keywords:
            raise tokens.error(f"write '{first.text.lower().rstrip('s')}'")
        elif (
            first.kind == "name"
            and second.kind in ("name", "string")
            and (hint := suggestion(first.text, keywords))
        ):
            raise tokens.error(f"there is no statement '{first.text}'{hint}")
        else:
            self._relations()
        tokens.finish()

    def _declare(self, name: str, declaration: Declaration) -> None:
        script, kind = self.script, declaration.kind
        books = [script.functions] * (kind in ("function", "bare"))
        for book in books + [script.declarations] * (kind != "bare"):
            if name in book:
                cause = f"'{name}' is already declared on line {book[name].line}"
                raise InputError(cause, element=name)
            book[name] = declaration

    def _unknowns(self) -> None:
        tokens = self.tokens
        bare = tokens.peek(1).kind == "name" and tokens.accept("function")
        while True:
            name = tokens.name()
            declaration = Declaration("bare" if bare else "constant", self.line)
            if not bare and tokens.accept("("):
                declaration = Declaration("function", self.line, self._arguments())
            self._qualifiers(name, declaration)
            self._declare(name, declaration)
            if tokens.peek().text == "=":
                raise tokens.error(f"a starting guess is written {name} ~ 3")
            if not self._goes_on():
                return

    def _known(self) -> None:
        tokens = self.tokens
        bare = tokens.peek(1).kind == "name" and tokens.accept("function")
        name = tokens.name()
        if not (bare or tokens.accept("(")):
            raise tokens.error(f'write known {name}(x) = "FILE" for a table, or {name} = 3')
        inputs = () if bare else self._arguments()
        fields = {"table": read_known(tokens, name, inputs, self.folder)}
        self._declare(name, Declaration("bare" if bare else "function", self.line, inputs, fields))
        if tokens.accept(";") and tokens.peek().kind != "end":
            self.script.assignments.append(Assignment(name, None, read_settings(tokens), self.line))

    def _qualifiers(self, name: str, declaration: Declaration) -> None:
        tokens = self.tokens
        while tokens.peek().text in ("~", ">", ">=", "<", "<=", "per"):
            sign = tokens.take()
            if sign.text == "per":
                if declaration.kind != "constant":
                    cause = f"only a constant takes 'per': write '{name}: per_run = yes'"
                    raise tokens.error(cause, sign.start)
                read = tokens.string if tokens.peek().kind == "string" else tokens.name
                declaration.fields["per"] = read("a column")
                continue
            if sign.text == "~" and declaration.kind != "constant":
                cause = f"only a constant takes a guess: for a function write '{name}: mean = …'"
                raise tokens.error(cause, sign.start)
            if sign.text == "~":
                declaration.fields["guess"] = read_number(tokens)
            elif sign.text == ">" and read_formula(tokens) == Number(0):
                declaration.fields["positive"] = True
            else:
                cause = f"only '> 0' can be declared: give '{name} {sign.text} …' a line of its own"
                raise tokens.error(cause, sign.start)

    def _arguments(self) -> tuple[Syntax, ...]:
        tokens = self.tokens
        arguments = [read_formula(tokens)]
        while tokens.accept(",") and tokens.peek().text != ")":
            if tokens.accept("…"):
                tokens.expect(",")
                arguments += self._run(arguments[-1], read_formula(tokens))
            else:
                arguments.append(read_formula(tokens))
        tokens.expect(")")
        return tuple(arguments)

    def _run(self, first: Syntax, last: Syntax) -> list[Syntax]:
        """The names after `first`, up to `last`."""
        low, high = (isinstance(n, Name) and _NUMBERED.fullmatch(n.text) for n in (first, last))
        if not (low and high and low[1] == high[1] and 0 < int(high[2]) - int(low[2]) < MAX_NODES):
            raise self.tokens.error(
                "'…' goes between numbered names, as in x1, …, x10", last.column - 1
            )
        numbers = range(int(low[2]) + 1, int(high[2]) + 1)
        return [Name(low[1] + str(number).zfill(len(low[2]))) for number in numbers]

    def _names(self) -> list[str]:
        names = [self.tokens.name()]
        while self.tokens.accept(","):
            names.append(self.tokens.name())
        return names

    def _goes_on(self) -> bool:
        """Whether a list of declarations has another."""
        tokens = self.tokens
        if tokens.peek().kind == "name" and tokens.peek(-1).kind != "number":
            raise tokens.error(f"put a comma before '{tokens.peek().text}'")
        return bool(tokens.accept(","))

    def _plain(self, kind: str) -> None:
        self._declare(self.tokens.name(), Declaration(kind, self.line))
        while self._goes_on():
            self._declare(self.tokens.name(), Declaration(kind, self.line))

    def _tuple(self) -> None:
        name = self.tokens.name()
        self.tokens.expect("=")
        self.tokens.expect("(")
        members = () if self.tokens.accept(")") else self._arguments()
        self._declare(name, Declaration("tuple", self.line, members))

    def _periodic(self) -> None:
        functions = self._names()
        self.tokens.expect("in")
        settings = {"periodic": tuple(self._names())}
        self.script.assignments += [Assignment(f, None, settings, self.line) for f in functions]

    def _title(self) -> None:
        self.script.title = self.tokens.string("a title")

    def _table(self) -> None:
        link = read_link(self.tokens, self.folder)
        if link.name in self.script.links:
            cause = f"the table '{link.name}' is already on line {self.script.links[link.name][1]}"
            raise InputError(cause, element=link.name)
        self.script.links[link.name] = link, self.line

    def _assignments(self) -> None:
        tokens, table = self.tokens, None
        names = self._names()
        if tokens.accept("in"):
            table = tokens.string("") if tokens.peek().kind == "string" else tokens.name("a table")
        tokens.expect(":")
        settings = read_settings(tokens)
        self.script.assignments += [Assignment(n, table, settings, self.line) for n in names]

    def _relations(self) -> None:
        tokens = self.tokens
        left = read_formula(tokens)
        if tokens.peek().text not in _SIGNS:
            raise tokens.unexpected("'=' or an inequality")
        settings: Settings = {}
        while sign := tokens.accept(*_SIGNS):
            right = read_formula(tokens)
            greater, lesser = (right, left) if sign[0] == "<" else (left, right)
            sign = ">=" if sign[0] in "<>" else sign
            self.script.relations.append(Relation(greater, sign, lesser, self.line, settings))
            left = right
        if tokens.accept(";") and tokens.peek().kind != "end":
            settings.update(read_settings(tokens))
