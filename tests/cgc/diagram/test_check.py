import pytest

from cgc._diagram.check import check_diagram
from cgc._diagram.document import Arrow, Constraint, Diagram, Tuple, Variable
from cgc._diagram.notation import parse


def found(diagram):
    return {(f.severity, f.kind, f.element) for f in check_diagram(diagram)}


def test_a_sound_diagram_has_no_findings():
    text = (
        "unknown x(t), k(x), c\nrandom w\nd(x, t, t) + c*d(x, t) + k = u + w\nk: kernel = linear()"
    )
    assert check_diagram(parse(text)) == []


def test_an_empty_diagram():
    assert found(Diagram()) == {("error", "empty", None)}


def test_every_fault_is_reported_at_once():
    diagram = Diagram(
        nodes=[
            *(Variable(name=n) for n in ("x", "y", "a b", "x_sd")),
            Tuple(name="p"),
            Constraint(name="c"),
        ],
        arrows=[
            Arrow(id="syntax", source="x", target="y", formula="2x"),
            Arrow(id="name", source="x", target="y", formula="q"),
            Arrow(id="loose", source="x", target="nowhere"),
            Arrow(id="loop", source="p", target="p"),
            Arrow(id="sound", source="p", target="y"),
        ],
    )
    errors = {element for severity, _, element in found(diagram) if severity == "error"}
    assert errors == {"syntax", "name", "loose", "a b", "x_sd", "p", "c"}


@pytest.mark.parametrize("formula", ["9**9**9**9", "x/0", "x*log(0)", "sin(x + sqrt(-1))"])
def test_a_formula_that_no_data_could_make_finite(formula):
    assert found(parse(f"y = {formula}")) == {("error", "formula", "a1")}


@pytest.mark.parametrize("formula", ["x + 1/9**9**9", "min(x, 1/0)", "x*exp(log(0))"])
def test_an_infinity_that_cancels_is_allowed(formula):
    assert found(parse(f"y = {formula}")) == set()


def test_repeated_names():
    diagram = Diagram(nodes=[Variable(name="x"), Variable(name="x")])
    assert ("error", "structure", "x") in found(diagram)


def test_kernels_and_domains():
    diagram = parse("unknown f(x)\nf: kernel = gausian()\ntable t on interval(x=[1, 0])")
    assert found(diagram) == {("error", "kernel", "f"), ("error", "table", "t")}


def test_what_is_unused_or_apart():
    diagram = parse("unknown f(x), c\nunknown function g\ny = f\nw = 2*F")
    assert found(diagram) == {
        ("warning", "unused", "c"),
        ("warning", "unused", "g"),
        ("note", "disconnected", "w"),
    }


def test_a_shared_function_joins_its_arrows():
    assert check_diagram(parse("unknown function f\ny = f(x)\nb = f(a)")) == []


def test_e_is_not_euler_s_number():
    assert found(parse("y = e^-x")) == {("note", "name", "e")}
    assert found(parse("y = e^2")) == set()
