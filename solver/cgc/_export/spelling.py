"""The names and the steps of one file of code, in any language."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from cgc._algebra.expression import Expr, substitute, symbol
from cgc._algebra.expression import number as literal
from cgc._engine.bases.portable import PortableFunction
from cgc._export.model import Model
from cgc._export.model.explicit import Root
from cgc._export.model.formula import Formula
from cgc._export.model.terms import Terms
from cgc._export.results import Results
from cgc._export.source import Language, Steps, identifiers


class Names:
    """Identifiers for all that is public. Recovered functions and constants choose first, then
    variables, and last the `extras` that the format adds."""

    def __init__(
        self,
        results: Results,
        model: Model,
        extras: Sequence[str],
        reserved: Collection[str],
        spell: Callable[[str], str],
    ) -> None:
        constants = (name.removesuffix("]") for name in results.constants)
        first = identifiers([*results.functions, *constants], reserved, spell)
        count = len(results.functions)
        self.functions = dict(zip(results.functions, first[:count], strict=True))
        self.constants = dict(zip(results.constants, first[count:], strict=True))
        rest = identifiers([*model.variables, *extras], {*reserved, *first}, spell)
        count = len(model.variables)
        self.variables = dict(zip(model.variables, rest[:count], strict=True))
        self.extras = dict(zip(extras, rest[count:], strict=True))


class Speller:
    """Spells formulas, and keeps what they call so that the file can define it."""

    def __init__(
        self, language: Language, results: Results, model: Model, constants: Mapping[str, str]
    ) -> None:
        self.language, self.terms = language, Terms(results)
        self._model, self._constants = model, constants
        self._roots: dict[str, set[int]] = {}

    def steps(self, formula: Formula, arguments: Sequence[str]) -> Steps:
        """`arguments` are the spellings of the formula's own."""
        names = {**self._constants, **dict(zip(formula.arguments, arguments, strict=True))}

        def routine(node: Expr) -> str:
            if node.op == "call" and (name := node.data.function) in self._model.roots:
                self._roots.setdefault(name, set()).add(node.data.component)
                return f"{self._label(name)}_{node.data.component + 1}"
            return self.terms.term(node, formula.run)

        return self.language.steps(list(formula.outputs.values()), names.__getitem__, routine)

    def total(self, recipe: PortableFunction, template: str) -> str:
        """A recovered function, where `template` applies a part of a given label."""
        return self.language.formula(recipe, map(template.format, self.terms.labels(recipe)))

    def roots(self) -> Iterator[tuple[str, Root, list[int]]]:
        """Each that is called, with its label and those components. A root calls only roots that
        come after it, so each may be spelled as it comes."""
        for name, root in reversed(self._model.roots.items()):
            if name in self._roots:
                yield self._label(name), root, sorted(self._roots[name])

    def _label(self, root: str) -> str:
        return f"root_{list(self._model.roots).index(root) + 1}"


def groups_in_words(model: Model, formula: Formula) -> list[str]:
    grouped = (name for name in formula.arguments if name in model.groups)
    return [f"Give {name} as the constant of one {model.groups[name].column}." for name in grouped]


def dynamics_in_words(results: Results, model: Model) -> list[str]:
    """What a caller of the right-hand side must know, with the model's own names."""
    if not (dynamics := model.dynamics):
        return []
    labels = "; ".join(state.label for state in dynamics.states)
    gives = "the next values" if dynamics.is_discrete else "the rates"
    lines = [f"It gives {gives} of the states: {labels}."]
    values = {symbol(name): literal(each.value) for name, each in results.constants.items()}
    for name, lag in dynamics.lags.items():
        delay = substitute([lag.delay], values)[0]
        when = (
            f"{'-+'[delay.data < 0]} {abs(delay.data):.9g}" if delay.op == "number" else "- a delay"
        )
        lines.append(f"{name} is {lag.source} at {dynamics.clock} {when}.")
    jumps = dict.fromkeys(jump.text for jump in dynamics.jumps)
    return lines + [f"It leaves to its caller: {text}." for text in jumps]
