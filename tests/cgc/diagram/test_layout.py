from itertools import combinations

import numpy as np
import pytest
from models import CIRCUIT

from cgc._diagram.document import Diagram
from cgc._diagram.layout import tidy
from cgc._diagram.notation import parse

LARGE = "\n".join(f"x{i} = x{i // 2}*x{i // 3} + y{i % 7}" for i in range(3, 150))


def places(diagram):
    return {node.name: np.array(node.position) for node in diagram.nodes}


def assert_apart(diagram):
    points = np.array([node.position for node in diagram.nodes])
    close = (np.abs(points[:, None] - points) < (56, 48)).all(axis=2)
    assert close.sum() == len(points)


@pytest.mark.parametrize(
    "text", [CIRCUIT, LARGE, "variable a, b, c\ny = x"], ids=["circuit", "large", "loose"]
)
def test_arrows_run_left_to_right_and_nodes_keep_apart(text):
    diagram = parse(text)
    at = places(diagram)
    assert all(at[arrow.source][0] < at[arrow.target][0] for arrow in diagram.arrows)
    assert_apart(diagram)
    assert tidy(diagram) == diagram


def test_the_circuit_is_readable():
    diagram = parse(CIRCUIT)
    at = places(diagram)
    for arrow in diagram.arrows:
        path = np.linspace(at[arrow.source], at[arrow.target], 200)
        for node in diagram.nodes:
            if node.name not in (arrow.source, arrow.target):
                half = 13 if node.kind == "tuple" else 22
                assert np.abs(path - at[node.name]).max(axis=1).min() > half
    labels = [
        ((at[a.source] + at[a.target]) / 2, 7 * len(a.formula or a.function))
        for a in diagram.arrows
        if a.formula or a.function
    ]
    for (one, width), (other, its) in combinations(labels, 2):
        assert (np.abs(one - other) >= ((width + its) / 2, 18)).any()
    assert (np.ptp(list(at.values()), axis=0) < (1000, 800)).all()


def test_a_cycle_has_one_arrow_back():
    diagram = parse("b = a^2\nc = b^2\na = c^2\ng = 1")
    at = places(diagram)
    assert sum(at[arrow.source][0] > at[arrow.target][0] for arrow in diagram.arrows) == 1
    assert_apart(diagram)


@pytest.mark.parametrize("more", ["unknown k\nP = k*V1*i1\nvariable q", LARGE], ids=["few", "many"])
def test_new_nodes_go_to_free_places(more):
    before = parse(CIRCUIT)
    after = parse(CIRCUIT + more, like=before)
    assert {node.position for node in before.nodes} < {node.position for node in after.nodes}
    assert_apart(after)


def test_a_new_node_is_near_its_neighbour():
    at = places(parse(CIRCUIT + "y = 2*C", like=parse(CIRCUIT)))
    assert np.linalg.norm(at["y"] - at["C"]) < 300


def test_nothing_to_lay_out():
    assert tidy(Diagram()) == Diagram()
