"""The `known` statement, read and written.

known NAME(INPUT) [= "PATH"] [columns NAME = "COLUMN", INPUT = "COLUMN"] [reading KEY = VALUE, …]
known function NAME …
"""

from collections.abc import Sequence
from pathlib import Path

from cgc._algebra.printer import format_formula
from cgc._algebra.syntax import Name, Syntax
from cgc._algebra.tokens import Tokens
from cgc._diagram.document import Function, Link, Tabulation
from cgc._diagram.notation.links import EMBEDDED, read_link, write_link
from cgc._diagram.notation.script import Settings
from cgc._diagram.notation.settings import FUNCTION_KEYS
from cgc._errors import InputError


def read_known(
    tokens: Tokens, name: str, inputs: Sequence[Syntax], folder: Path | None
) -> Tabulation:
    """What follows the function's name and inputs."""
    if len(inputs) > 1:
        raise InputError(f"a function from a table has one input, and {name} has {len(inputs)}")
    if tokens.peek().text == "=" and tokens.peek(1).kind != "string":
        raise InputError(
            f'write a file in double quotes, as in known {name}(x) = "{name}.csv". A formula '
            f"needs no 'known': write {name} = …"
        )
    link, variable = read_link(tokens, folder, name), _variable(inputs)
    if link.domain or link.values:
        raise InputError("the table of a known function takes only 'columns' and 'reading'")
    key = _input_key(name, variable)
    if link.columns.keys() - {name, key} or None in link.columns.values():
        raise InputError(f'write the columns as {key} = "…", {name} = "…"')
    return Tabulation(
        path=link.path,
        reading=link.reading,
        input=link.columns.get(key, variable),
        output=link.columns.get(name) or name,
    )


def write_known(name: str, inputs: Sequence[Syntax], table: Tabulation, folder: Path | None) -> str:
    variable = _variable(inputs)
    columns: dict[str, str | None] = {}
    if table.input not in (None, variable):
        columns[_input_key(name, variable)] = table.input
    if table.output != name:
        columns[name] = table.output
    link = Link(name="_", path=table.path, reading=table.reading, columns=columns)
    head = f"{name}({', '.join(map(format_formula, inputs))})" if inputs else f"function {name}"
    remark = f"  {EMBEDDED}" if table.is_embedded else ""
    return f"known {head}{write_link(link, folder).removeprefix('table _')}{remark}"


def with_settings(function: Function, settings: Settings) -> Function:
    """A known function with its own settings, which are taken out of `settings`."""
    assert function.table is not None
    for key in settings.keys() & FUNCTION_KEYS:
        cause = f"{function.name} is known from a table, so it has no setting '{key}'"
        raise InputError(cause, element=function.name)
    between = settings.pop("between", function.table.between)
    table = function.table.model_copy(update={"between": between})
    return function.model_copy(update={"table": table})


def _variable(inputs: Sequence[Syntax]) -> str | None:
    return inputs[0].text if len(inputs) == 1 and isinstance(inputs[0], Name) else None


def _input_key(name: str, variable: str | None) -> str:
    return variable or ("input" if name != "input" else "x")
