"""A diagram without its tuning, so that the solver learns all of it."""

from collections.abc import Collection

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import parts, rewrite
from cgc._algebra.syntax import Call, Name, Syntax
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.document import Constraint, Diagram, Link, Node, Noise, Random, Variable
from cgc._errors import InputError


def without_settings(diagram: Diagram) -> Diagram:
    """Kernels, means, noises and slacks back at their defaults. What is model, not tuning, stays.

    That is positivity, the kind of a noise, a standard normal variable, and the families of any
    kernel other than a single Gaussian or Matérn.
    """
    defined = {arrow.target for arrow in diagram.arrows}
    functions = (
        function.model_copy(update={"kernel": _kernel(function.kernel), "mean": None})
        for function in diagram.functions
    )
    links = (_link(link, defined) for link in diagram.links)
    return diagram.model_copy(
        update={
            "nodes": tuple(_node(node, node.name in defined) for node in diagram.nodes),
            "arrows": tuple(arrow.model_copy(update={"slack": 0.0}) for arrow in diagram.arrows),
            "functions": tuple(functions),
            "links": tuple(links),
        }
    )


def _node(node: Node, defined: bool) -> Node:
    match node:
        case Variable():
            noise = node.noise and _noise(node.noise)
            # An input is exact by default: one that was called noisy stays so, and has it learned.
            exact_input = not defined and node.noise == Noise(sd=0)
            if exact_input or (defined and noise == Noise()):
                noise = None
            return node.model_copy(update={"noise": noise, "slack": 0.0})
        case Constraint():
            return node.model_copy(update={"slack": None})
        case Random() if node.sd != 1:
            return node.model_copy(update={"sd": None})
    return node


def _link(link: Link, defined: Collection[str]) -> Link:
    # That an input is exact in one table is a fact about the table, not tuning.
    noises = {
        name: noise if noise.sd == 0 and name not in defined else _noise(noise)
        for name, noise in link.noise.items()
    }
    return link.model_copy(update={"noise": noises})


def _noise(noise: Noise) -> Noise:
    return noise.model_copy(update={"sd": None, "floor": None if noise.floor else noise.floor})


def _kernel(text: str | None) -> str | None:
    try:
        syntax = parse_formula(text) if text else None
    except InputError:
        return None
    family = syntax.name if isinstance(syntax, Call) else getattr(syntax, "text", "")
    if syntax is None or family == "gaussian" or family.startswith("matern"):
        return None
    return format_formula(rewrite(syntax, _without_scales))


def _without_scales(node: Syntax) -> Syntax | None:
    if not isinstance(node, Call):
        return None
    arguments = tuple(rewrite(argument, _without_scales) for argument in node.arguments)
    keywords = tuple(
        (key, value)
        for key, value in node.keywords
        if key not in ("length", "amplitude") or not _is_numeric(value)
    )
    return Call(node.name, arguments, keywords)


def _is_numeric(syntax: Syntax) -> bool:
    return all(not isinstance(node, Name) or node.text in NUMBERS for node in parts(syntax))
