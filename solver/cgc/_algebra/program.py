"""Evaluate expressions on arrays, each shared subexpression once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cgc._algebra.expression import TABLES, Expr, walk
from cgc._algebra.operations import OPERATIONS, selected

Caller = Callable[[Expr, list[Any]], Any]
"""Gives the value of a call from the values of its arguments."""
_LARGE = 2000


class Program:
    """A list of expressions, ordered once to be run many times. Results broadcast like NumPy.

    Nodes that are `given` are not computed, but read from the inputs under these names.
    """

    def __init__(self, outputs: Sequence[Expr], given: Mapping[Expr, Any] | None = None) -> None:
        nodes, given = walk(outputs, leaves=given or ()), given or {}
        slot: dict[Expr, int] = {}
        for index, node in enumerate(nodes):
            slot[node] = slot[node.args[0]] if node.op == "profile" else index
        self._start = [np.float64(n.data) if n.op == "number" else None for n in nodes]
        self._inputs = [(slot[node], node.data) for node in nodes if node.op == "symbol"]
        self._inputs += [(slot[node], name) for node, name in given.items()]
        self._outputs = [slot[node] for node in outputs]
        work = [node for node in nodes if node.args and node.op != "profile" and node not in given]
        last_use = {slot[arg]: node for node in work for arg in node.args}
        kept = set(self._outputs)
        lent = {slot[arg] for node in work if node.op not in OPERATIONS for arg in node.args}
        lent |= {slot[node] for node in given}
        self._steps = []
        for node in work:
            sources = [slot[arg] for arg in node.args]
            # Freeing arrays early, or writing over them, keeps the working set in the cache.
            spent = [s for s in sources if last_use[s] is node and s not in kept]
            spare = next((s for s in spent if nodes[s].op in OPERATIONS and s not in lent), None)
            spare = spare if node.op in OPERATIONS else None
            self._steps.append((slot[node], _function(node), node, sources, spent, spare))

    def __call__(self, inputs: Mapping[Any, Any], caller: Caller | None = None) -> list[Any]:
        values: list[Any] = self._start.copy()
        for index, name in self._inputs:
            values[index] = inputs[name]
        with np.errstate(all="ignore"):
            for index, function, node, sources, spent, spare in self._steps:
                arguments = [values[source] for source in sources]
                if function is None:
                    assert caller is not None
                    values[index] = caller(node, arguments)
                elif spare is not None and values[spare].size > _LARGE:
                    values[index] = _in_place(function, arguments, values[spare])
                else:
                    values[index] = function(*arguments)
                for source in spent:
                    values[source] = None
        return [values[index] for index in self._outputs]


def _function(node: Expr) -> Callable[..., Any] | None:
    if node.op in TABLES:
        return node.data
    return selected if node.op == "select" else OPERATIONS.get(node.op)


def _in_place(function: Callable[..., Any], arguments: list[Any], out: np.ndarray) -> Any:
    if out.dtype == float and np.broadcast(*arguments).shape == out.shape:
        return function(*arguments, out=out)
    return function(*arguments)
