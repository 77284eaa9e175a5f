"""Turn a Script into a diagram, not yet laid out."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from cgc._algebra.rewriting import Term, names, negated, parts, split_terms
from cgc._algebra.syntax import DELAYED, Call, Name, Number, Syntax, Vector
from cgc._algebra.vocabulary import BUILT_IN, CALLABLE, OVERRIDABLE, check_call, suggestion
from cgc._diagram.document import (
    Constant,
    Constraint,
    Diagram,
    Function,
    Options,
    Random,
    Tuple,
    Variable,
)
from cgc._diagram.graph import split_component
from cgc._diagram.notation.dead_time import mark_delays
from cgc._diagram.notation.jumps import draw_jump
from cgc._diagram.notation.known import with_settings
from cgc._diagram.notation.roles import choose_definitions, vector_names
from cgc._diagram.notation.script import Assignment, Relation, Script, Settings
from cgc._diagram.notation.settings import FUNCTION_KEYS
from cgc._diagram.notation.sketch import Sketch
from cgc._diagram.structure import MAX_NODES
from cgc._errors import InputError

_NODES: dict[str, Any] = {"constant": Constant, "random": Random, "tuple": Tuple}


def draw(script: Script) -> tuple[Diagram, dict[str, int]]:
    """The diagram, and the line of each of its elements."""
    mark_delays(script)
    drawing = _Drawing(script)
    return drawing.diagram(), drawing.sketch.lines


class _Drawing:
    def __init__(self, script: Script) -> None:
        self.script = script
        formulas = [(d.line, a) for d in script.declarations.values() for a in d.arguments]
        formulas += [(r.line, side) for r in script.relations for side in (r.left, r.right)]
        formulas += [(j.line, part) for j in script.jumps for part in (j.state, j.amount)]
        self.mentioned = names(Vector(tuple(formula for _, formula in formulas)))
        self._constants = {n for n, d in script.declarations.items() if d.kind == "constant"}
        self.vectors = vector_names(script)
        self.inputs = {name: d.arguments or None for name, d in script.functions.items()}
        labels = [r.settings["name"] for r in script.relations if "name" in r.settings]
        self.names = {*self.mentioned, *script.declarations}
        reserved = {*self.names, *script.functions, *script.links, *labels}
        self.sketch = Sketch(self.inputs, self.vectors, reserved)
        self.functions = {n: Function(name=n, **d.fields) for n, d in script.functions.items()}
        self.links = {name: link for name, (link, _) in script.links.items()}
        self.arrow_slacks: dict[str, tuple[Any, int]] = {}
        for line, formula in formulas:
            with self._on(line):
                self._check_calls(formula)

    def diagram(self) -> Diagram:
        script, sketch = self.script, self.sketch
        components = [name for name in self.mentioned if self._is_component(name)]
        fixed = [n for n, d in script.declarations.items() if d.kind != "variable"] + components
        inputs = {name: arguments for name, arguments in self.inputs.items() if arguments}
        defined = choose_definitions(script.relations, fixed, inputs)
        self._draw_declarations(defined)
        spread = {a.name for a in script.assignments if "arrow_slack" in a.settings}
        for relation, name in zip(script.relations, defined, strict=True):
            with self._on(relation.line):
                merge = name not in spread and "arrow_slack" not in relation.settings
                self._draw_relation(relation, name, merge)
        for jump in script.jumps:
            with self._on(jump.line):
                draw_jump(sketch, jump)
        for assignment in script.assignments:
            with self._on(assignment.line):
                self._assign(assignment)
        self._set_arrow_slacks()
        sketch.lines |= {name: line for name, (_, line) in script.links.items()}
        sketch.lines |= {name: d.line for name, d in script.functions.items()}
        # In order of appearance, with a function's inputs before it, as a table would have them.
        first = [n for name, d in inputs.items() for n in (*names(Vector(d)), name)]
        order = dict.fromkeys([*first, *script.declarations, *self.mentioned, *sketch.nodes])
        return Diagram(
            title=script.title,
            description="\n".join(script.description),
            nodes=tuple(sketch.nodes[name] for name in order if name in sketch.nodes),
            arrows=tuple(sketch.arrows),
            functions=tuple(self.functions.values()),
            links=tuple(self.links.values()),
            options=Options(**script.options),
        )

    @contextmanager
    def _on(self, line: int) -> Iterator[None]:
        self.sketch.line = line
        try:
            yield
            if len(self.sketch.nodes) > MAX_NODES:
                raise InputError(f"the diagram has more than {MAX_NODES:,} nodes")
        except InputError as error:
            raise self.script.error(error.cause, line, error.element) from None

    def _is_component(self, name: str) -> bool:
        base, index = split_component(name)
        return index > 0 and base in self.vectors

    def _check_calls(self, formula: Syntax) -> None:
        for call in (node for node in parts(formula) if isinstance(node, Call)):
            name, declared = call.name, self.inputs.get(call.name)
            if name == "if" and name not in self.inputs:
                check_call(call)
            # In gamma(y - 1), a constant that is used nowhere else has lost its star.
            own = name in self.inputs or (name in self._constants and name not in self.mentioned)
            is_built_in = name in BUILT_IN or (name in OVERRIDABLE and not own)
            if name not in self.inputs and not is_built_in and name != DELAYED:
                known = [*CALLABLE, *self.inputs]
                hint = suggestion(name, known) if name not in self.names else ""
                raise InputError(
                    f"'{name}' is not a known function{hint}: declare 'unknown {name}(…)', or "
                    f"multiply with {name}*(…)"
                )
            if is_built_in and call.arguments != declared:
                check_call(call)
            elif call.keywords or not call.arguments:
                raise InputError(f"{name} takes its inputs in order, as in {name}(x)", element=name)

    def _draw_declarations(self, defined: list[str | None]) -> None:
        sketch, declarations = self.sketch, self.script.declarations
        for name, declaration in declarations.items():
            sketch.line = declaration.line
            fields = declaration.fields if declaration.kind == "constant" else {}
            sketch.add(_NODES.get(declaration.kind, Variable)(name=name, **fields))
        for relation, target in zip(self.script.relations, defined, strict=True):
            if target is not None and target not in sketch.nodes:
                sketch.line = relation.line
                sketch.add(Variable(name=target))
        for name, d in sorted(declarations.items(), key=lambda item: item[1].kind != "tuple"):
            with self._on(d.line):
                if d.kind == "tuple":
                    sketch.join(name, [sketch.node_for(member) for member in d.arguments])
                elif d.kind == "function":
                    sketch.connect(sketch.source_for(d.arguments), name, name)

    def _draw_relation(self, relation: Relation, name: str | None, merge: bool) -> None:
        sketch, settings = self.sketch, dict(relation.settings)
        if relation.sign == ":=":
            self._check_definition(name)
        if name is not None:
            on_left = relation.left == Name(name)
            terms = split_terms(relation.right if on_left else relation.left)
        else:
            name = settings.pop("name", None) or sketch.fresh_name("_equation")
            if name in sketch.nodes or name in self.names:
                raise InputError(f"the name '{name}' is already in use", element=name)
            left = _side(relation.left)
            sign: Literal["=", ">="] = ">=" if relation.sign == ">=" else "="
            sketch.add(Constraint(name=name, relation=sign, left_terms=len(left)))
            terms = left + negated(_side(relation.right))
        sketch.draw_sum(name, terms, merge)
        self._set_node(name, settings)

    def _check_definition(self, name: str | None) -> None:
        if name is None or self._is_component(name):
            raise InputError("':=' needs the name of a whole variable on its left")
        if not isinstance(self.sketch.nodes[name], Variable | Random):
            raise InputError(f"{name} is not a variable: write '=' for an equation", element=name)
        if any(arrow.target == name for arrow in self.sketch.arrows):
            cause = f"{name} is already defined: write '=' for a further equation"
            raise InputError(cause, element=name)

    def _assign(self, assignment: Assignment) -> None:
        name, table, settings = assignment.name, assignment.table, dict(assignment.settings)
        if name not in self.sketch.nodes and name not in self.functions:
            hint = suggestion(name, [*self.sketch.nodes, *self.functions])
            raise InputError(f"'{name}' is in no equation or declaration{hint}")
        if table is not None:
            if table not in self.links:
                raise InputError(f"there is no table '{table}': add the line 'table {table}'")
            if settings.keys() != {"noise"}:
                raise InputError("only the noise can be set for one table", element=name)
            noise = self.links[table].noise | {name: settings["noise"]}
            self.links[table] = self.links[table].model_copy(update={"noise": noise})
            return
        if "periodic" in settings:
            if name not in self.functions or self.functions[name].table:
                raise InputError(f"only an unknown function is periodic, and {name} is none")
            inputs = dict.fromkeys([*self.functions[name].periodic, *settings.pop("periodic")])
            self.functions[name] = self.functions[name].model_copy(update={"periodic": (*inputs,)})
        elif name in self.functions and self.functions[name].table:
            self.functions[name] = with_settings(self.functions[name], settings)
        elif name in self.functions:
            update = {key: settings.pop(key) for key in FUNCTION_KEYS if key in settings}
            self.functions[name] = self.functions[name].model_copy(update=update)
        self._set_node(name, settings)

    def _set_node(self, name: str, settings: Settings) -> None:
        if not settings:
            return
        node = self.sketch.nodes.get(name)
        if node is None:
            raise InputError(f"the function {name} takes {', '.join(FUNCTION_KEYS)}", element=name)
        if "arrow_slack" in settings and not isinstance(node, Tuple | Constant):
            self.arrow_slacks[name] = settings.pop("arrow_slack"), self.sketch.line
        for key in settings:
            if key not in type(node).model_fields or key == "name":
                subject = "this equation" if isinstance(node, Constraint) else name
                hint = ", which is for unknown functions" if key in FUNCTION_KEYS else ""
                raise InputError(f"{subject} has no setting '{key}'{hint}", element=name)
        if settings.get("sd") == 0:
            raise InputError("a random variable's sd must be above 0", element=name)
        self.sketch.nodes[name] = node.model_copy(update=settings)

    def _set_arrow_slacks(self) -> None:
        arrows, incoming = self.sketch.arrows, defaultdict(list)
        for index, arrow in enumerate(arrows):
            incoming[arrow.target].append(index)
        for name, (slack, line) in self.arrow_slacks.items():
            terms = len(incoming[name])
            slacks = slack if isinstance(slack, list) else [slack] * max(terms, 1)
            if len(slacks) != terms:
                cause = f"arrow_slack has {len(slacks)} value(s) for {terms} term(s)"
                raise self.script.error(cause, line, name)
            for index, value in zip(incoming[name], slacks, strict=True):
                arrows[index] = arrows[index].model_copy(update={"slack": value})


def _side(syntax: Syntax) -> list[Term]:
    return [] if syntax == Number(0) else split_terms(syntax)
