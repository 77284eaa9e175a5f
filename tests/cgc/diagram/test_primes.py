"""x', x'' and dx/dt."""

import numpy as np
import pytest

import cgc
from cgc._diagram.check import check_diagram
from cgc._diagram.document import Arrow, Diagram, Variable
from cgc._diagram.edit import rename
from cgc._diagram.flatten import flatten
from cgc._diagram.notation import equations, parse
from cgc._errors import InputError

STATES = "unknown x(t), v(t), k(x), m\n"


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("x' = v", "d(x, t) = v"),
        ("m*x'' + x'^2 = -k'", "m*d(x, t, t) + d(x, t)^2 = -d(k, x)"),
        ("x″ = x′(t)", "d(x, t, t) = d(x, t)"),
        ("dx/dt = v", "d(x, t) = v"),
        ("m*dv/dt*2 = -dk/dx + sin(dx / dt)/m", "m*d(v, t)*2 = -d(k, x) + sin(d(x, t))/m"),
        ("unknown F(x')\nv' = F(x')", "unknown F(d(x, t))\nd(v, t) = F"),
    ],
)
def test_each_draws_what_d_draws(short, long):
    assert parse(STATES + short) == parse(STATES + long)


@pytest.mark.parametrize(
    "text",
    [
        "y = dx/dt\nz = 2*dt",
        "y = dx/dt\nvariable dx",
        "y = dx/dt\nunknown dt",
        "y = dx/dt\ndx: noise = 0.1",
        'y = dx/dt\ntable a = "a.csv" with dt = 0.1',
        "y = dx/dt\nz = dv/dt\nw = dv",
        "y = m/dx/dt",
        "y = dx/dt^2",
    ],
)
def test_a_quotient_of_variables_stays_one_there_and_back(text):
    diagram = parse(STATES + text)
    for version in (diagram, parse(equations(diagram))):
        assert {"dx", "dt"} <= {node.name for node in version.nodes}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = z'", r"line 2: z' needs a function of one input: declare 'unknown z\(t\)'"),
        ("y = m'", "m' needs a function of one input"),
        ("y = sin'(x)", "sin' needs a function of one input"),
        ("unknown u(a, b)\ny = u'", "u has 2 inputs"),
        ("tuple p = (a, b)\nunknown u(p)\ny = u'", "u has 2 inputs"),
        ("y = (x + v)'", r"d\(x, t\)"),
        ("y = x" + "'" * 500, "nested too deeply"),
    ],
)
def test_a_prime_needs_a_single_input(text, words):
    with pytest.raises(InputError, match=words):
        parse(STATES + text)


@pytest.mark.parametrize("line", ["x'(0) = 1", "y = m*x''(2*t) + v'(1)"])
def test_a_prime_at_another_input_is_written_back(line):
    diagram = parse(STATES + line)
    assert not [f for f in check_diagram(diagram) if f.severity == "error"]
    assert line in equations(diagram)
    assert line.replace("x", "q") in equations(rename(diagram, "x", "q"))


def test_a_prime_on_a_drawn_arrow():
    base = parse("unknown x(t)")

    def drawn(formula, source="x", function=None):
        arrow = Arrow(id="b", source=source, target="y", function=function, formula=formula)
        return Diagram(nodes=(*base.nodes, Variable(name="y")), arrows=(*base.arrows, arrow))

    wanted = flatten(drawn("d(x, t, t)")).scalars["y"].definition
    for diagram in (drawn("x''"), drawn("x''", "t", "x")):
        assert flatten(diagram).scalars["y"].definition is wanted
        assert flatten(parse(equations(diagram))).scalars["y"].definition is wanted
    with pytest.raises(InputError, match="t' needs a function of one input"):
        flatten(drawn("t'", "t"))


def test_an_oscillator_from_its_initial_values():
    t = np.linspace(0, 5, 41)
    model = cgc.parse("unknown x(t)\nx'' = -4*x\nx(0) = 0 ; slack = 0\nx'(0) = 1 ; slack = 0")
    solution = cgc.solve(model, {"t": t})
    np.testing.assert_allclose(solution.tables["data"]["x"], np.sin(2 * t) / 2, atol=2e-3)
