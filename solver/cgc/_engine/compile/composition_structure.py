"""Which functions and latents the data reach only through another unknown function."""

from dataclasses import dataclass

from cgc._algebra.expression import Expr, calls, walk
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, Residual


@dataclass(frozen=True)
class CompositionStructure:
    functions: frozenset[str]
    latents: frozenset[str]
    latent_maps: dict[str, frozenset[str]]
    """Each function whose values are themselves inputs, and the functions that consume them. An
    affine change of such coordinates, undone by the consumer, changes no prediction."""
    residual_layers: frozenset[str]
    """The functions that are only a part of another's input, as in x + v(x)."""
    layers: frozenset[str]
    """All the functions if there is a residual layer, since any can then absorb part of another."""

    def holds(self, node: Expr) -> bool:
        if node.op == "call":
            return node.data.function in self.functions
        return node.op == "symbol" and node.data in self.latents


def exposed(*formulas: Expr) -> list[Expr]:
    """The symbols and calls that are not inside an unknown function."""
    return [node for node in walk(formulas, into_calls=False) if node.op in ("symbol", "call")]


def is_link(block: Block, residual: Residual) -> bool:
    """Whether a residual only ties unknowns to one another, and so carries no data."""
    if residual.kind != "equation":
        return residual.kind != "measurement"
    names = {node.data for node in exposed(residual.expression)}
    tied = not names.isdisjoint(block.free) and names.isdisjoint(block.inputs)
    return tied or residual.subject in block.latents


def feeders(block: Block, argument: Expr) -> list[Expr]:
    """What an input of a function is made of, looking through the links of its latents."""
    found = exposed(argument)
    latents = {node for node in found if node.data in block.latents}
    for residual in block.residuals:
        defines_one = any(node.data == residual.subject for node in latents)
        own = defines_one or residual.subject not in block.latents
        if own and is_link(block, residual) and latents & set(exposed(residual.expression)):
            found += exposed(residual.expression)
    return list(dict.fromkeys(found))


def find_composition(compiled: CompiledProblem) -> CompositionStructure | None:
    """None if there is no composition, and for ODEs, which are initialised in another way."""
    blocks = compiled.problem.blocks
    inputs = [
        (block, node.data.function, feeders(block, argument), argument)
        for block in (() if compiled.dynamics else blocks)
        for node in calls(*(residual.expression for residual in block.residuals))
        for argument in node.args
        if argument.data not in block.inputs
    ]
    if not inputs:
        return None
    visible = _visible(compiled)
    unseen = {
        key
        for block, _, parts, _ in inputs
        for node in parts
        if (key := _key(block, node)) and key not in visible
    }
    functions = frozenset(name for kind, name in unseen if kind == "call")
    latents = frozenset(name for kind, name in unseen if kind == "symbol")
    consumers: dict[str, set[str]] = {}
    summands, has_free_coordinates = set[str](), False
    for block, consumer, parts, argument in inputs:
        if all(_key(block, node) in unseen for node in parts):
            producers = [node.data.function for node in parts if node.op == "call"]
            has_free_coordinates |= argument.data in latents and not producers
            inner = calls(*(arg for node in parts for arg in node.args))
            # In f(g(x) + h(y)) the gauge is that of g. In f(g + v(g)), v is a layer.
            is_sum = argument.op in ("call", "symbol", "add", "sub")
            if producers and is_sum and not {*inner} & {*parts}:
                consumers.setdefault(producers[0], set()).add(consumer)
                summands.update(producers)
    if not functions and not has_free_coordinates:
        return None
    declared = compiled.system.functions
    latent_maps = {
        name: frozenset(found)
        for name, found in consumers.items()
        if not declared[name].function.positive and not declared[name].function.coupling
    }
    shared = (parts for _, _, parts, _ in inputs if len(parts) > 1)
    in_shared = {node.data.function for parts in shared for node in parts if node.op == "call"}
    residual_layers = frozenset(in_shared) - summands
    layers = frozenset(declared if residual_layers else ())
    return CompositionStructure(functions, latents, latent_maps, residual_layers, layers)


def _key(block: Block, node: Expr) -> tuple[str, str] | None:
    if node.op == "call":
        return "call", node.data.function
    return ("symbol", node.data) if node.data in block.latents else None


def _visible(compiled: CompiledProblem) -> set[tuple[str, str]]:
    visible = {
        ("symbol", name)
        for name in compiled.system.scalars
        if any(segment.seen(name).any() for segment in compiled.segments)
    }
    links = []
    for block in compiled.problem.blocks:
        for residual in block.residuals:
            keys = {key for node in exposed(residual.expression) if (key := _key(block, node))}
            if is_link(block, residual):
                links.append(keys)
            else:
                visible |= keys
    while reached := [keys for keys in links if keys & visible and keys - visible]:
        visible = visible.union(*reached)
    return visible
