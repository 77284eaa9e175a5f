"""What diagrams mean, with SymPy as the oracle: each unknown function gets a known body."""

import pytest
import sympy as sp

from cgc._algebra.expression import calls, symbol, symbols
from cgc._algebra.program import Program
from cgc._diagram.document import Arrow, Constant, Constraint, Diagram, Tuple, Variable
from cgc._diagram.flatten import flatten
from cgc._diagram.notation import parse
from cgc._diagram.system import Slack
from cgc._errors import InputError

x, y, t, c, a, b = sp.symbols("x y t c a b")
INPUTS = sp.symbols("p q r")
p, q, r = INPUTS
BODIES = {
    "u": [sp.sin(p) * sp.exp(p * q / 2)],
    "h": [sp.cos(p * q) * r**2 + p * r],
    "k": [p**3 + sp.cos(p)],
    "s": [sp.exp(p / 3) + p**2],
    "v": [p**2 * q, p * q**3],
}
AT = {x: 0.3, y: 0.7, t: 0.45, c: 1.7, a: -0.2, b: 0.9}


def body(name, *arguments, component=0):
    return BODIES[name][component].subs(dict(zip(INPUTS, arguments, strict=False)))


def caller(node, arguments):
    name, component, orders = node.data
    slope = BODIES[name][component].diff(*zip(INPUTS, orders, strict=False))
    return float(slope.subs(dict(zip(INPUTS, arguments, strict=False))))


def value(system, name):
    definition = system.scalars[name].definition if name in system.scalars else None
    if definition is None:
        return AT[sp.Symbol(name)]
    return Program([definition])({n: value(system, n) for n in symbols(definition)}, caller)[0]


def laplacian(e):
    return e.diff(x, 2) + e.diff(y, 2)


u, h, s = body("u", x, y), body("h", x, y, t), body("s", t)
v1, v2 = body("v", x, y), body("v", x, y, component=1)
CASES = [
    ("unknown u(x, y)\nout = d(u, x, x, y)", u.diff(x, 2, y)),
    ("unknown u(x, y) > 0\nout = d(u, x, y)", sp.exp(u).diff(x, y)),
    ("unknown u(x, y), c\nw = c*u^2 + x\nout = d(w*y, x)", ((c * u**2 + x) * y).diff(x)),
    ("unknown s(t), k(s)\nout = d(k, t, t)", body("k", s).diff(t, 2)),
    ("unknown s(t), k(s)\nout = d(k, s)", body("k", x).diff(x).subs(x, s)),
    ("unknown s(t), k(s)\nout = d(d(k, s), t)", body("k", x).diff(x).subs(x, s).diff(t)),
    ("unknown s(t)\nw = d(s, t)\nout = d(w^2, t)", (s.diff(t) ** 2).diff(t)),
    ("unknown s(t)\nrandom n\nw = s*(1 + n) ; slack = 1\nout = d(w, t)", s.diff(t)),
    (
        "unknown u(x, y)\nout = d(u(y, 2*x), x) + u(0, y)",
        body("u", y, 2 * x).diff(x) + u.subs(x, 0),
    ),
    ("unknown k(x - c*t), c\nout = d(k, t)", body("k", x - c * t).diff(t)),
    ("unknown u(x, y)\nout = laplacian(laplacian(u))", laplacian(laplacian(u))),
    ("unknown h(x, y, t)\nout = laplacian(h)", laplacian(h)),
    ("unknown h(x, y, t)\nout = laplacian(h, t, x)", h.diff(t, 2) + h.diff(x, 2)),
    ("unknown s(t)\nout = laplacian(s)", s.diff(t, 2)),
    ("unknown u(x, y), k(u)\nout = laplacian(k)", laplacian(body("k", u))),
    ("unknown s(t), k(s)\nout = grad(k)", body("k", x).diff(x).subs(x, s)),
    (
        "unknown u(x, y)\ng = grad(u)\nout = g_2 + dot(g, [a, b])",
        u.diff(y) * (1 + b) + a * u.diff(x),
    ),
    (
        "unknown k(y), u(x, y)\nout = div(k*grad(u))",
        sum((body("k", y) * u.diff(z)).diff(z) for z in (x, y)),
    ),
    ("unknown v(x, y)\nv: size = 2\nout = div(v) + v_1", v1.diff(x) + v2.diff(y) + v1),
    ("tuple z = (x, y)\nunknown u(z)\nout = norm(grad(u, z))^2", u.diff(x) ** 2 + u.diff(y) ** 2),
    ("unknown k(x)\nout = integral(k, x, a, b)", sp.integrate(body("k", x), (x, a, b))),
    (
        "unknown k(x)\nw = k*x\nout = average(w, x, 0, x)",
        sp.integrate(body("k", x) * x, (x, 0, x)) / x,
    ),
    ("unknown k(x)\nout = d(integral(k, x, 0, t^2), t)", body("k", t**2) * 2 * t),
    (
        "unknown v(x, y)\nout = integral(integral(v, y, 0, x), x, a, b)",
        sp.integrate(v1, (y, 0, x), (x, a, b)),
    ),
    ("pi = 2*x\nout = pi*π", 2 * x * sp.pi),
]


@pytest.mark.parametrize(("text", "expected"), CASES, ids=[text for text, _ in CASES])
def test_against_sympy(text, expected):
    assert value(flatten(parse(text)), "out") == pytest.approx(float(expected.subs(AT)), rel=1e-11)


def test_an_integral_binds_its_variable():
    system = flatten(parse("unknown u(x)\nm = average(u, x, x0, x1)"))
    assert set(symbols(system.scalars["m"].definition)) == {"x0", "x1"}
    assert len(calls(system.scalars["m"].definition)) == 8


def test_definitions_keep_variables_as_symbols():
    system = flatten(parse("unknown f(x, y)\nw = f\nout = f(2*x, y)"))
    assert system.scalars["w"].definition is symbol("f")
    assert system.functions["f"].inputs == ("x", "y")
    first, second = system.scalars["out"].definition.args
    assert (system.scalars[first.data].definition, second) == (2 * symbol("x"), symbol("y"))


def drawn(formula, function=None, members=("a", "b"), sizes=(None, None, None)):
    names = (*members, "out")
    return Diagram(
        nodes=[
            *(Variable(name=n, size=s) for n, s in zip(names, sizes, strict=True)),
            Tuple(name="_p"),
        ],
        arrows=[
            *(Arrow(id=f"to {name}", source=name, target="_p") for name in members),
            Arrow(id="e", source="_p", target="out", formula=formula, function=function),
        ],
    )


@pytest.mark.parametrize(
    ("formula", "members", "expected"),
    [
        ("z1 - b", ("a", "b"), ["sub(a, b)"]),
        ("", ("a", "b"), ["a", "b"]),
        ("-z", ("a", "b"), ["neg(a)", "neg(b)"]),
        ("z1/z2", ("z2", "z1"), ["div(z1, z2)"]),
        ("z", ("a", "z"), ["z"]),
    ],
)
def test_names_on_an_arrow(formula, members, expected):
    scalars = flatten(drawn(formula, members=members)).scalars.values()
    assert [repr(s.definition) for s in scalars if s.node == "out"] == expected


def test_sizes_travel_round_a_cycle():
    system = flatten(parse("a = b/2\nb = c + a_3\nc = a + z\nz: size = 3"))
    assert {f"{name}_{i}" for name in "abcz" for i in (1, 2, 3)} == system.scalars.keys()


def test_a_function_takes_the_size_of_its_sum():
    signature = flatten(parse("unknown function v\nq2 = q1 + v(q1)\nq1: size = 3")).functions["v"]
    assert (signature.inputs, signature.outputs) == (("q1_1", "q1_2", "q1_3"), 3)


def test_slacks_and_blue_squares():
    system = flatten(
        parse("""
        unknown f(x)
        random w, n
        y = f + n ; slack = 0.1, arrow_slack = [learn, 0]
        w := y - x
        f^2 = x^2 ; name = implicit
        f >= x ; name = bound
        w: sd = 0.5
        """)
    )
    assert [slack.sd for slack in system.scalars["y"].slacks] == [0.1, None]
    assert list(system.randoms) == ["n"]
    assert system.scalars["w"].definition is symbol("y") + -symbol("x")
    assert [(e.text, e.inequality, e.slacks) for e in system.equations] == [
        ("w = y - x", False, (Slack("w", 0.5),)),
        ("f^2 = x^2", False, (Slack("implicit", None),)),
        ("f >= x", True, ()),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = d(x, t)", "declare 'unknown x(t)'"),
        ("unknown u(x)\ny = d(k*u, x)", "'unknown k' if it is a constant"),
        ("unknown u(x)\nw = u + g\ny = d(w, x)", "how g varies with x"),
        ("unknown u(x)\ny = d(u, t)", "d(u, t) is always 0"),
        ("unknown c\ny = d(c, t)", "always 0"),
        ("y = integral(g, x, 0, 1)", "how g varies with x"),
        ("unknown f(t)\na = f + b\nb = a/2\ny = d(a, t)", "cycle a → b → a"),
        ("v = d(x, t)\nx = -d(v, t)", "cycle"),
        ("y = laplacian(x^2)", "coordinates"),
        ("unknown v(x, y)\nw = div(v)", "a component for each of x, y"),
        ("unknown f(x)\ny = f(a, b)", "1 input(s), but here it is given 2"),
        ("y = [a, b] + [a, b, c]", "2 components, but y has 3"),
        ("z = [a, b]\ny = z_3", "z has 2 components"),
        ("z := [z, a]", "no size that fits"),
        ("y = x + x_sd", "standard deviation of x"),
        ("variable z_1\ny = z\nz: size = 2", "component of the vector z"),
        ("y = z\nz: size = 1e9", "at most 10,000"),
        ("x - x = 0", "no variable"),
        (
            "unknown u(x)\ny = " + "integral(sin(" * 7 + "u" + "), x, 0, x)" * 7,
            "100,000 operations",
        ),
    ],
)
def test_errors_say_what_to_do(text, words):
    diagram = parse(text)
    with pytest.raises(InputError) as caught:
        flatten(diagram)
    assert words in caught.value.cause
    assert caught.value.element in [n.name for n in diagram.nodes] + [e.id for e in diagram.arrows]


@pytest.mark.parametrize(
    ("diagram", "words"),
    [
        (drawn("a +"), "column 4"),
        (drawn("z3"), "'z3' is none of a, b"),
        (drawn("out"), "join it"),
        (drawn("a*b", sizes=(2, 3, None)), "2 and 3"),
        (drawn("", sizes=(2, 3, 4)), "5 components, but out has 4"),
        *((drawn(formula, "f"), "linear in f") for formula in ("f^2", "f + 1", "1/f", "a", "f*f")),
    ],
)
def test_a_faulty_arrow_is_named(diagram, words):
    with pytest.raises(InputError) as caught:
        flatten(diagram)
    assert caught.value.element == "e"
    assert "from (a, b) to out" in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        (Variable, Constant, "no arrow can enter"),
        (Variable, Tuple, "into a circle"),
        (Constraint, Variable, "needs an incoming arrow"),
    ],
)
def test_structural_faults(source, target, words):
    arrow = Arrow(id="e", source="a", target="b", formula="2*z")
    with pytest.raises(InputError, match=words):
        flatten(Diagram(nodes=[source(name="a"), target(name="b")], arrows=[arrow]))


def test_a_derivative_through_a_long_chain():
    lines = [f"x{i + 1} = x{i} + t" for i in reversed(range(1200))]
    system = flatten(parse("\n".join(["y = d(x1200, t)", *lines, "x0 = t"])))
    assert system.scalars["y"].definition.data == 1201
