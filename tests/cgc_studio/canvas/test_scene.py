from itertools import combinations

import numpy as np
import pytest
from models import CIRCUIT

from cgc._diagram.document import Arrow, Diagram, Group, Variable
from cgc._diagram.notation import parse
from cgc_studio._canvas.item import point
from cgc_studio._canvas.routing import point_on
from cgc_studio._canvas.scene import Scene
from cgc_studio._look.tex import math_tex
from cgc_studio._look.theme import load_theme


@pytest.fixture
def scene(qapp):
    return Scene(load_theme("light"))


def in_a_row(names, joints, **fields):
    nodes = [Variable(name=name, position=(200 * i, 0)) for i, name in enumerate(names)]
    arrows = [Arrow(id=str(i), source=a, target=b) for i, (a, b) in enumerate(joints)]
    return Diagram(nodes=nodes, arrows=arrows, **fields)


def test_parallel_arrows_and_cycles_curve_apart(scene):
    scene.present(in_a_row("ab", ["ab", "ab", "ba", "aa", "aa"]), {})
    middles = [point_on(arrow.curve, 0.5) for arrow in scene.arrows.values()]
    assert min(abs(a - b) for a, b in combinations(middles, 2)) > 20


def test_an_arrow_goes_round_a_node_and_stops_at_its_ends(scene):
    scene.present(in_a_row("abc", ["ac"]), {})
    curve = scene.arrows["0"].curve
    points = [point_on(curve, t) for t in np.linspace(0, 1, 50)]
    assert not any(node.body().contains(p, -1) for node in scene.nodes.values() for p in points)
    assert scene.nodes["a"].body().contains(curve[0], 1)
    assert scene.nodes["c"].body().contains(curve[3], 4)


def test_no_label_of_the_circuit_hides_another_or_a_node(scene):
    diagram = parse(CIRCUIT + "table measurements")
    named = [node.name for node in diagram.nodes if node.name[0] != "_"]
    scene.present(diagram, {"measurements": ("100 rows", named)})
    boxes = [i.frame.translated(i.pos()) for i in (*scene.nodes.values(), *scene.links.values())]
    labelled = [arrow for arrow in scene.arrows.values() if arrow.label]
    boxes += [a.glyphs().boundingRect().translated(point(a.label_centre)) for a in labelled]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    assert len(scene.dashes["measurements"].curves) == len(named)


def test_a_helper_is_labelled_by_what_it_holds(scene):
    scene.present(parse(CIRCUIT), {})
    labels = {math_tex(node.label) for node in scene.nodes.values() if node.label}
    assert {r"\frac{d{V}_{3}}{dt}", r"\left(R,\,{i}_{3}\right)", "=0"} <= labels


def test_a_cycle_of_helpers_and_a_broken_formula_can_be_drawn(scene):
    diagram = in_a_row(["_a", "_b"], [("_a", "_b"), ("_b", "_a"), ("_a", "gone")])
    broken = Arrow(id="broken", source="_a", target="_b", formula="2 +")
    scene.present(diagram.model_copy(update={"arrows": (*diagram.arrows, broken)}), {})
    assert [node.label for node in scene.nodes.values()] == [None, None]
    assert scene.arrows["broken"].label.text == "2 +"
    assert not scene.arrows["2"].isVisible()


def test_a_collapsed_group_takes_over_the_arrows_of_its_members(scene):
    group = Group(name="inner", members=("a", "b"), collapsed=True)
    scene.present(in_a_row("abc", ["ab", "bc"], groups=[group]), {})
    assert [node.isVisible() for node in scene.nodes.values()] == [False, False, True]
    assert not scene.arrows["0"].isVisible()
    assert scene.groups["inner"].body().contains(scene.arrows["1"].curve[0], 1)
