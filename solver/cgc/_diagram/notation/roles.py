"""Which equations define a variable, and which names are components of a vector."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from cgc._algebra.rewriting import children, names, parts
from cgc._algebra.syntax import Call, Name, Syntax, Vector
from cgc._algebra.vocabulary import DERIVATIVES, NUMBERS, REDUCTIONS, variables_of
from cgc._diagram.notation.script import Relation, Script


def choose_definitions(
    relations: Sequence[Relation], fixed: Collection[str], inputs: Mapping[str, Sequence[Syntax]]
) -> list[str | None]:
    """The name that each relation defines, or None for a constraint.

    `fixed` are the names that `=` cannot define, and `inputs` those of the declared functions.
    """
    takes = {function: names(Vector(tuple(arguments))) for function, arguments in inputs.items()}
    calls = [n for r in relations for n in parts(Vector((r.left, r.right))) if isinstance(n, Call)]
    coordinates = [v for call in calls if call.name in DERIVATIVES for v in variables_of(call)]
    chosen = [
        r.left.text if r.sign == ":=" and isinstance(r.left, Name) else None for r in relations
    ]
    taken = {*fixed, *names(Vector(tuple(coordinates))), *chosen}
    candidates = [list(_candidates(r, takes)) if r.sign == "=" else [] for r in relations]
    candidates = [[name for name in found if name not in taken] for found in candidates]
    # `a = b` can define either, so it waits until the other lines have chosen.
    for index in sorted(range(len(relations)), key=lambda i: len(candidates[i])):
        if free := [name for name in candidates[index] if name not in taken]:
            chosen[index] = free[0]
            taken.add(free[0])
    return chosen


def _candidates(relation: Relation, takes: Mapping[str, list[str]]) -> Iterator[str]:
    for side, other in ((relation.left, relation.right), (relation.right, relation.left)):
        if not isinstance(side, Name):
            continue
        used = set(names(other))
        # In `laplacian(u) = x` and in `f = x`, x is an input of the other side, not its result.
        if side is relation.right or any(map(_has_own_coordinates, parts(other))):
            used |= {name for function in used & takes.keys() for name in takes[function]}
        if side.text not in used and not (side is relation.right and side.text in NUMBERS):
            yield side.text


def _has_own_coordinates(node: Syntax) -> bool:
    return isinstance(node, Call) and node.name in DERIVATIVES and len(node.arguments) == 1


def vector_names(script: Script) -> set[str]:
    """The variables that are given a size, or are equal to a vector."""
    sized = {a.name: a.settings["size"] for a in script.assignments if "size" in a.settings}
    vectors = {name for name, size in sized.items() if size > 1}
    couplings = [(a.name, a.settings.get("coupling")) for a in script.assignments]
    vectors |= {name for name, text in couplings if text and "correlated" not in text}
    tuples = {name for name, d in script.declarations.items() if d.kind == "tuple"}
    squares = {name for name, d in script.declarations.items() if d.kind == "function"}
    equalities = [
        (side.text, other, relation)
        for relation in script.relations
        for side, other in ((relation.left, relation.right), (relation.right, relation.left))
        if isinstance(side, Name) and side.text not in sized and relation.sign in ("=", ":=")
        if side is relation.left or relation.sign == "="
        if side.text not in squares
    ]
    while True:
        found = {
            name
            for name, other, relation in equalities
            if relation.settings.get("size", 1) > 1 or _is_vector(other, vectors | tuples)
        }
        if found - tuples <= vectors:
            return vectors
        vectors |= found - tuples


def _is_vector(syntax: Syntax, vectors: set[str]) -> bool:
    stack = [syntax]
    while stack:
        match node := stack.pop():
            case Name() if node.text in vectors:
                return True
            case Vector() if len(node.items) > 1:
                return True
            case Call() if node.name == "grad" or node.name in vectors:
                return True
            case Call() if node.name in (*REDUCTIONS, "div"):
                pass
            case Call(name="min" | "max", arguments=(_,)):
                pass
            case _:
                stack.extend(children(node))
    return False
