"""Total derivatives and integrals, which follow each variable through its definition."""

from abc import abstractmethod
from collections.abc import Collection

from cgc._algebra.calculus import STEPS, differentiate
from cgc._algebra.expression import ONE, ZERO, Expr, substitute, walk
from cgc._algebra.operators import Expander
from cgc._algebra.vectors import Value
from cgc._diagram.graph import is_helper
from cgc._errors import InputError


class Dependence(Expander):
    """The calculus of symbols that may be defined in terms of others."""

    stepped: tuple[tuple[Expr, Expr], ...] = ()
    """See `System.stepped`."""

    @abstractmethod
    def definition(self, scalar: Expr) -> Expr | None:
        """What a symbol is defined as, or None for a root."""

    @abstractmethod
    def is_random(self, root: Expr) -> bool: ...

    @abstractmethod
    def is_constant(self, root: Expr) -> bool: ...

    @abstractmethod
    def is_coordinate(self, root: Expr) -> bool: ...

    def derivative(self, value: Value, variable: Expr) -> Value:
        order = self._beneath(value, {variable})
        # White noise has no derivative, so what is differentiated is the value without it.
        quiet = {s: ZERO for s, known in order if known is None and self.is_random(s)}
        quiet.pop(variable, None)
        rates = {variable: ONE}
        for scalar, definition in order:
            if definition is not None:
                rates[scalar] = differentiate(substitute([definition], quiet), rates)[0]
            elif scalar is not variable:
                self._require_fixed(scalar, variable)
        definitions = [definition for _, definition in order if definition is not None]
        if any(node.op in STEPS for node in walk([*value, *definitions])):
            self.stepped += tuple((part, variable) for part in value)
        return tuple(differentiate(substitute(value, quiet), rates))

    def explicit(self, value: Value, variable: Expr) -> Value:
        order = self._beneath(value, {variable})
        written = {variable: variable}
        for scalar, definition in order:
            if definition is not None and not written.keys().isdisjoint(_leaves([definition])):
                written[scalar] = substitute([definition], written)[0]
        if written.keys().isdisjoint(_leaves(value)):
            for scalar, definition in order:
                if definition is None:
                    self._require_fixed(scalar, variable)
        return tuple(substitute(value, written))

    def coordinates(self, value: Value) -> Value:
        """The roots under the inputs of the functions in `value`, without time."""
        definitions = [known for _, known in self._beneath(value) if known is not None]
        calls = [node for node in walk([*value, *definitions]) if node.op == "call"]
        # The function with the most inputs sets the order: x, y for a(y)*u(x, y).
        calls.sort(key=lambda node: -len(node.args))
        inputs = _leaves([argument for node in calls for argument in node.args])
        roots = [
            scalar
            for scalar, known in self._beneath(inputs)
            if known is None and not self.is_constant(scalar) and not self.is_random(scalar)
        ]
        # A function of a trajectory, V(q1, q2) with q1(t) and q2(t), is a field over its inputs.
        for candidates in (roots, [s for s in inputs if not is_helper(s.data)]):
            if space := tuple(s for s in candidates if s.data != "t" and not self.is_constant(s)):
                return space
        return tuple(roots)

    def _require_fixed(self, root: Expr, variable: Expr) -> None:
        if not (self.is_constant(root) or self.is_random(root) or self.is_coordinate(root)):
            name, x = root.data, variable.data
            raise InputError(
                f"nothing says how {name} varies with {x}: declare 'unknown {name}({x})', or "
                f"'unknown {name}' if it is a constant, or give it a formula, such as"
                f" '{name} = if({x} < 1, 200, 15)'"
            )

    def _beneath(
        self, value: Collection[Expr], independent: Collection[Expr] = ()
    ) -> list[tuple[Expr, Expr | None]]:
        """Every symbol that `value` rests on, with its definition, each after those it uses."""
        done: dict[Expr, Expr | None] = {}
        path: dict[Expr, Expr] = {}
        stack = [(scalar, False) for scalar in reversed(_leaves(value))]
        while stack:
            scalar, finished = stack.pop()
            if finished:
                done[scalar] = path.pop(scalar)
            elif scalar in path:
                loop = list(path)
                raise cycle_error([s.data for s in loop[loop.index(scalar) :]])
            elif scalar not in done:
                definition = None if scalar in independent else self.definition(scalar)
                if definition is None:
                    done[scalar] = None
                else:
                    path[scalar] = definition
                    stack.append((scalar, True))
                    stack.extend((inner, False) for inner in reversed(_leaves([definition])))
        return list(done.items())


def cycle_error(loop: list[str]) -> InputError:
    named = [name for name in loop if not is_helper(name)] or loop
    return InputError(
        f"a derivative or an integral cannot pass through the cycle "
        f"{' → '.join([*named, named[0]])}: declare one of these as an unknown function, as in "
        f"'unknown {named[0]}(t)'"
    )


def _leaves(value: Collection[Expr]) -> list[Expr]:
    return [node for node in walk(value) if node.op == "symbol"]
