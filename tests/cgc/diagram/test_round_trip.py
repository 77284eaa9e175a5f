"""Meaning survives diagram → text → diagram, on seeded random drawings."""

import random
import re
import zlib

import networkx as nx
import numpy as np
import pytest

from cgc._algebra.expression import substitute, symbol, symbols
from cgc._algebra.program import Program
from cgc._diagram.check import check_diagram
from cgc._diagram.document import (
    Arrow,
    Constant,
    Constraint,
    Diagram,
    Function,
    Noise,
    Random,
    Tuple,
    Variable,
)
from cgc._diagram.edit import remove, rename
from cgc._diagram.flatten import flatten
from cgc._diagram.graph import Graph
from cgc._diagram.notation import equations
from cgc._diagram.notation.drawing import draw
from cgc._diagram.notation.reading import read_script
from cgc._errors import InputError

NAMES = ["x", "y", "t", "u", "f", "z", "z2", "θ", "lambda", "table", "pi", "d", "_h", "_k", "_1"]
BLACK = [
    *["", "", "", "-{a}", "2*{a}", "{a}*{b}", "sin({a}) - {b}^2", "z1", "sum(z)", "3", "pi*z1"],
    *["-({a} - 2*{b})", "{a}/(2 + {b}^2) + 1", "[{a}, {b}]", "{a}_2", "d({a}*{b}, {any})", "0"],
    *["integral({a}, {any}, 0, {b})", "laplacian({a})", "norm(z)", "dot(z, z)"],
]
RED = [
    *["", "", "", "", "-{f}", "d({f}, {a})", "2*d({f}, {a}, {b}) - {f}", "grad({f})", "{a}*{f}"],
    *[
        "average({f}, {a}, 0, 1)",
        "integral({f}, {a}, 0, {any})",
        "laplacian({f})",
        "d({f}, z1)",
        "3*({f} + d({f}, {a}))",
    ],
]
NOISES = [None, None, Noise(), Noise(sd=0.07, relative=True), Noise(column="a b", heavy_tails=True)]


def random_node(rng, name):
    kind = rng.choice([Variable] * 7 + [Tuple, Tuple, Random, Constant, Constraint])
    if kind is Variable and rng.random() < 0.3:
        size, slack = rng.choice([None, None, 2]), rng.choice([0, 0.1, None])
        return Variable(name=name, size=size, slack=slack, noise=rng.choice(NOISES))
    if kind is Constraint:
        return Constraint(
            name=name, relation=rng.choice(["=", ">="]), slack=rng.choice([0, None, 2])
        )
    if kind is Constant:
        return Constant(name=name, guess=rng.choice([None, -1e-7]), positive=rng.random() < 0.5)
    return Random(name=name, sd=rng.choice([1, 0.2, None])) if kind is Random else kind(name=name)


def random_diagram(rng):
    nodes = [random_node(rng, name) for name in rng.sample(NAMES, rng.randint(2, 8))]
    names = [node.name for node in nodes]
    sources = [node.name for node in nodes if node.kind != "constraint"] or names
    members = {
        n.name: rng.choices(sources, k=rng.randint(1, 3)) for n in nodes if n.kind == "tuple"
    }
    arrows = [(member, name, None, "", 0) for name in members for member in members[name]]
    for node in nodes:
        counts = {"variable": [0, 1, 1, 2], "random": [0, 0, 1], "constraint": [1, 2, 3]}
        for _ in range(rng.choice(counts.get(node.kind, [0]))):
            source = rng.choice(sources)
            own = "h" if node.name[0] == "_" else node.name
            function = rng.choice([None, None, None, own, own, "f", "g"])
            a, b = rng.choices(members.get(source, [source]), k=2)
            template = rng.choice(RED if function else BLACK)
            formula = template.format(a=a, b=b, f=function, any=rng.choice(names))
            arrows.append((source, node.name, function, formula, rng.choice([0] * 6 + [0.3, None])))
    rng.shuffle(arrows)
    keys = ("source", "target", "function", "formula", "slack")
    functions = sorted({arrow[2] for arrow in arrows} - {None})
    return Diagram(
        nodes=nodes,
        arrows=[Arrow(id=f"e{i}", **dict(zip(keys, a, strict=True))) for i, a in enumerate(arrows)],
        functions=[Function(name=name, positive=rng.random() < 0.2) for name in functions],
    )


def valid_diagrams(seed, count):
    rng = random.Random(seed)
    while count:
        diagram = random_diagram(rng)
        try:
            scalars = flatten(diagram).scalars.values()
        except InputError:
            continue
        # `meaning` writes these squares out, which it cannot do round a cycle.
        inner = [s for s in scalars if s.node[0] == "_" or s.node in exact_squares(diagram)]
        uses = nx.DiGraph((s.name, n) for s in inner if s.definition for n in symbols(s.definition))
        if nx.is_directed_acyclic_graph(uses):
            count -= 1
            yield diagram


def exact_squares(diagram):
    graph = Graph(diagram)
    homes = filter(None, map(graph.home, graph.red))
    return {a.target for a in homes if a.slack == graph.nodes[a.target].slack == 0}


def stand_in(key):
    return 0.3 + zlib.crc32(repr(key).encode()) / 2**32


def smooth_function(node, arguments):
    """A made-up function for each callee, whose derivatives are exact."""
    name, component, orders = node.data
    rates = [stand_in((component, i)) / 4 for i in range(len(orders))]
    scale = np.prod([rate**order for rate, order in zip(rates, orders, strict=True)])
    return stand_in(name) * scale * np.exp(np.dot(rates, arguments))


def meaning(diagram, kept):
    """Everything about the system that does not depend on helpers outside `kept`, as numbers."""
    system = flatten(diagram)
    hidden = {n: s for n, s in system.scalars.items() if s.node not in kept}
    assert all(name.startswith("_") and s.definition for name, s in hidden.items())

    # The text may say f for f(x), so such a square must take its function's value.
    hidden |= {n: s for n, s in system.scalars.items() if s.node in exact_squares(diagram)}
    definitions = {symbol(name): scalar.definition for name, scalar in hidden.items()}

    def value(expression):
        while not hidden.keys().isdisjoint(symbols(expression)):
            (expression,) = substitute([expression], definitions)
        inputs = {name: stand_in(name) for name in symbols(expression)}
        return f"{np.round(Program([expression])(inputs, smooth_function)[0], 9) + 0:.7g}"

    def spread(slacks):
        return sorted(str(slack.sd and float(slack.sd)) for slack in slacks)

    return (
        {
            name: (s.definition and value(s.definition), spread(s.slacks), s.noise)
            for name, s in system.scalars.items()
            if s.node in kept
        },
        sorted((value(e.expression), e.inequality, spread(e.slacks)) for e in system.equations),
        system.randoms,
        system.constants,
        {name: (s.function, len(s.inputs), s.outputs) for name, s in system.functions.items()},
    )


def read(text):
    return draw(read_script(text, None, ""))[0]


@pytest.mark.parametrize("seed", range(4))
def test_meaning_survives_the_text(seed):
    for diagram in valid_diagrams(seed, 50):
        text = equations(diagram)
        again = read(text)
        words = set(re.findall(r"\w+", text))
        kept = {node.name for node in diagram.nodes} & words
        assert meaning(again, kept) == meaning(diagram, kept), text
        settled = equations(again)
        assert equations(read(settled)) == settled


@pytest.mark.parametrize("seed", range(2))
def test_any_drawing_can_be_written_checked_and_edited(seed):
    rng = random.Random(seed)
    for _ in range(100):
        diagram = random_diagram(rng)
        victim = rng.choice(diagram.nodes).name
        for version in (diagram, remove(diagram, [victim]), rename(diagram, victim, "other")):
            assert isinstance(equations(version), str)
            errors = [finding for finding in check_diagram(version) if finding.severity == "error"]
            try:
                flatten(version)
            except InputError as error:
                assert error.element in [finding.element for finding in errors]
            else:
                assert not errors


def test_renaming_there_and_back_keeps_the_meaning():
    rng = random.Random(0)
    for diagram in valid_diagrams(9, 80):
        names = {node.name for node in diagram.nodes}
        old, new = rng.choice(sorted(names - {"d"})), rng.choice(["z", "z1", "z2", "q"])
        if new not in names:
            there = rename(diagram, old, new)
            assert len(flatten(there).scalars) == len(flatten(diagram).scalars)
            assert meaning(rename(there, new, old), names) == meaning(diagram, names)
