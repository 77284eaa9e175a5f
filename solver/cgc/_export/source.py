"""What the source-code formats share: safe names, and expressions spelled step by step."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cgc._algebra.expression import TABLES, Expr, walk
from cgc._engine.bases.patches import OVERHANG, TIE, Patches
from cgc._engine.bases.portable import KernelSum, PortableFunction, TiledSum
from cgc._export.caveat import caveat_of
from cgc._export.results import Function, Results

CREDIT = "A model recovered by CGC Studio."


class Steps(NamedTuple):
    """Assignments of one operation each, and what then holds each output."""

    assignments: list[tuple[str, str]]
    results: list[str]


@dataclass(frozen=True)
class Language:
    """How a language spells things. An operation is a template, such as "{0} + {1}"."""

    operation: Callable[[str], str]
    symbol: Callable[[str, int], str]
    """Input i of the point ("x") or of the centre ("y")."""
    infinity: str
    nan: str
    private: str
    """What the names of the file's own routines and values start with."""

    def number(self, value: float) -> str:
        if isinstance(value, np.integer):
            return str(value)
        value = float(value)
        return repr(value) if math.isfinite(value) else self._special(value)

    def numbers(self, values: Iterable[float]) -> list[str]:
        """Lines of numbers between commas, which read back to the same bits."""
        return textwrap.wrap(", ".join(map(self.number, values)), 92, break_on_hyphens=False)

    def steps(
        self,
        outputs: Sequence[Expr],
        symbol: Callable[[Any], str],
        routine: Callable[[Expr], str] | None = None,
    ) -> Steps:
        """In the solver's order. `routine` gives the label of what a call or a table applies."""
        spelled: dict[Expr, str] = {}
        steps: list[tuple[str, str]] = []
        for node in _needed(outputs):
            if node.op == "number":
                number = self.number(node.data)
                spelled[node] = f"({number})" if number[0] == "-" else number
            elif node.op == "symbol":
                spelled[node] = symbol(node.data)
            elif node.op == "profile":
                spelled[node] = spelled[node.args[0]]
            else:
                operands = [spelled[arg] for arg in node.args]
                if routine and node.op in ("call", *TABLES):
                    value = f"{self.private}{routine(node)}({', '.join(operands)})"
                else:
                    value = self.operation(node.op).format(*operands)
                spelled[node] = f"{self.private}v{len(steps) + 1}"
                steps.append((spelled[node], value))
        return Steps(steps, [spelled[output] for output in outputs])

    def kernel_steps(self, kernel: Expr) -> Steps:
        return self.steps([kernel], lambda name: self.symbol(*name))

    def formula(self, recipe: PortableFunction, parts: Iterable[str]) -> str:
        """A recipe, given the spelling of its parts."""
        total = " + ".join([self.number(recipe.mean), *parts])
        return self.operation("exp").format(total) if recipe.positive else total

    def _special(self, value: float) -> str:
        return self.nan if math.isnan(value) else f"{'-' if value < 0 else ''}{self.infinity}"


def _needed(outputs: Sequence[Expr]) -> list[Expr]:
    """The nodes under `outputs`, but those that only a profile's derivative would use."""
    nodes, needed = walk(outputs), set(outputs)
    for node in reversed(nodes):
        if node in needed:
            needed.update(node.args[:1] if node.op == "profile" else node.args)
    return [node for node in nodes if node in needed]


def summed(part: KernelSum | TiledSum) -> tuple[KernelSum, dict[str, np.ndarray]]:
    """All the terms of a sum, and the arrays that its code needs, in the order that it takes."""
    if isinstance(part, KernelSum):
        return part, {"centres": part.centres, "weights": part.weights}
    whole, arrays = summed(part.whole)
    frame = np.eye(whole.centres.shape[1]) if part.frame is None else part.frame
    tiling = {"normals": frame[part.cuts.axes], "cuts": part.cuts.places, "starts": part.starts}
    return whole, arrays | tiling


def patched(part: Patches) -> tuple[dict[str, np.ndarray], list[str]]:
    """The arrays that its code needs, and the numbers that follow them."""
    tree = part.tree
    reals = {"low": tree.low, "high": tree.high, "tie": TIE * (tree.high - tree.low)}
    arrays = {name: values.astype(float) for name, values in reals.items()}
    arrays |= {"along": tree.axes, "places": tree.places.astype(float)}
    arrays |= {"below": tree.lower, "above": tree.upper}
    for name in ("centres", "halves", "coefficients", "claims"):
        arrays[name] = getattr(part, name).astype(float)
    counts = part.coefficients.shape[1], part.claims.shape[1], len(tree.low)
    return arrays, [repr(OVERHANG), *map(str, counts)]


def identifiers(
    names: Iterable[str], reserved: Collection[str], spell: Callable[[str], str]
) -> list[str]:
    """A distinct identifier for each name: the name itself wherever it is allowed."""
    names = list(names)
    kept = {name for name in names if spell(name) == name and name not in reserved}
    taken = {*reserved, *kept}
    result = []
    for name in names:
        identifier = base = spell(name)
        if name in kept:
            kept.remove(name)
        else:
            suffixes = ("", "_", *(f"_{i}" for i in range(2, len(names) + len(reserved) + 3)))
            identifier = next(base + s for s in suffixes if base + s not in taken)
        taken.add(identifier)
        result.append(identifier)
    return result


def ascii_name(name: str) -> str:
    """Letters, digits and underscores, starting with a letter: θ is theta, é is e."""
    plain = "".join(map(_ascii_letter, unicodedata.normalize("NFKD", name)))
    return (plain if plain[:1].isalpha() else f"x{plain}")[:56]


def _ascii_letter(letter: str) -> str:
    if letter.isascii():
        return letter if letter.isalnum() else "_"
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(letter, "")):
        word = greek[2].lower().replace("lamda", "lambda")
        return word.title() if greek[1] == "CAPITAL" else word
    return "" if unicodedata.combining(letter) else f"u{ord(letter):x}"


def ascii_text(text: str) -> str:
    """For a comment: on one line, and with names spelled as `ascii_name` does."""
    plain = unicodedata.normalize("NFKD", text)
    return "".join(
        (c if c.isprintable() else " ") if c.isascii() else _ascii_letter(c) for c in plain
    )


def caveat_lines(results: Results) -> list[str]:
    """For a header comment. Often none."""
    caveat = caveat_of(results)
    return [ascii_text(line) for line in (caveat.lines() if caveat else ())]


def fitted_range(function: Function, arguments: list[str]) -> str:
    """A sentence on where the data were. `arguments` are identifiers, so safe in any comment."""
    pairs = zip(arguments, function.bounds, strict=True)
    return (
        "Fitted on "
        + ", ".join(f"{a} from {low:.6g} to {high:.6g}" for a, (low, high) in pairs)
        + "."
    )
