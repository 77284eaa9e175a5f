import random
import re
from pathlib import Path

import pytest
from models import CIRCUIT

from cgc._diagram.check import check_diagram
from cgc._diagram.document import (
    Arrow,
    Constant,
    Constraint,
    Diagram,
    Function,
    Group,
    Link,
    Noise,
    Note,
    Reading,
    Tuple,
    Variable,
)
from cgc._diagram.flatten import flatten
from cgc._diagram.notation import element_lines, equations, parse
from cgc._errors import InputError

EVERYTHING = """\
title "A ""quoted"" # title"
description "One."
description ""
description "Two."

unknown u(p), a(y) > 0
unknown function g > 0
unknown b ~ -500, c ~ 0.002 > 0
random w
variable idle
tuple p = (x, y)
f = -div(a*grad(u)) + u^3 ; slack = learn
v = g(u) + b*w + 1 ; arrow_slack = [0.1, learn, 0]
x := x/2 + c
q == c*u ; slack = 0, name = balance
u <= 1

u: kernel = gaussian(length=[0.2, 1]) + linear(), mean = 0, noise = 7% heavy_tails
a: per_run = yes, arrow_slack = 0.5
g: per_run = no
f: noise = "f error", between = hold
idle: size = 3, noise = relative
w: sd = learn

table inside on box(x=[0, 1], y=[0, 1]) with f = sin(pi*x), "odd name" = 0
table "run 2" = "C:\\data\\a.csv" columns u = "Höhe [m]", v = none reading decimal = ",", \
header_line = 3, day_first = no, missing = ["OVER", "-9"], units = [u = "mV"]
u in "run 2": noise = 0.001

option learning = kernel-flows, route = weights, max_iterations = 50
"""


def arrows(diagram):
    return [(a.source, a.target, a.function, a.formula) for a in diagram.arrows]


def nodes(diagram):
    return {node.name: node for node in diagram.nodes}


def defined(text):
    diagram = parse(text)
    squares = {n.name for n in diagram.nodes if n.kind == "variable" and n.name[0] != "_"}
    return squares & {a.target for a in diagram.arrows} - {f.name for f in diagram.functions}


@pytest.mark.parametrize("text", [CIRCUIT, EVERYTHING, ""])
def test_tidy_text_comes_back_as_it_was(text):
    assert equations(parse(text)) == text


def test_every_field_arrives():
    diagram = parse(EVERYTHING)
    found = nodes(diagram)
    assert (diagram.title, diagram.description) == ('A "quoted" # title', "One.\n\nTwo.")
    assert diagram.functions == (
        Function(name="u", kernel="gaussian(length=[0.2, 1]) + linear()", mean=0),
        Function(name="a", positive=True, per_run=True),
        Function(name="g", positive=True, per_run=False),
    )
    assert found["u"].noise == Noise(sd=0.07, relative=True, heavy_tails=True)
    assert (found["f"].noise, found["f"].slack) == (Noise(column="f error"), None)
    assert (found["c"].guess, found["c"].positive, found["w"].sd) == (0.002, True, None)
    assert diagram.links[1] == Link(
        name="run 2",
        path="C:\\data\\a.csv",
        columns={"u": "Höhe [m]", "v": None},
        noise={"u": Noise(sd=0.001)},
        reading=Reading(
            decimal=",", header_line=3, day_first=False, missing=("OVER", "-9"), units={"u": "mV"}
        ),
    )
    assert Diagram.model_validate_json(diagram.model_dump_json()) == diagram


def test_it_is_drawn_as_in_the_paper():
    diagram = parse("unknown f(x, y)\nw = f(x, y) + x*y - f(y, x)\nslope = d(f, x)")
    circle, other = (node.name for node in diagram.nodes if node.kind == "tuple")
    assert arrows(diagram) == [
        ("x", circle, None, ""),
        ("y", circle, None, ""),
        (circle, "f", "f", ""),
        ("y", other, None, ""),
        ("x", other, None, ""),
        ("f", "w", None, ""),
        (circle, "w", None, "x*y"),
        (other, "w", "f", "-f"),
        (circle, "slope", "f", "d(f, x)"),
    ]


def test_a_list_of_inputs_is_a_circle():
    assert flatten(parse("unknown f([x, y], t)")).functions["f"].inputs == ("x", "y", "t")


def test_equations_share_a_derivative():
    diagram = parse("unknown x(t)\ny = x*d(x, t)\nd(x, t) = -x")
    assert [a.formula for a in diagram.arrows if a.function] == ["", "d(x, t)"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("unknown a\ny = a*x", "y"),
        ("y = x", "y"),
        ("unknown f(x)\nf = y", "y"),
        ("unknown f(x)\nf = x", ""),
        ("unknown u(x, y)\n-laplacian(u) + u^3 = f", "f"),
        ("unknown u(x, y)\nx = laplacian(u)", ""),
        ("unknown u(x)\nx = u + d(u, x)", ""),
        ("y = y/2 + x", ""),
        ("y := y/2 + x", "y"),
        ("y == 2*x", ""),
        ("a = b\na = 2*c", "a b"),
        ("a = 2*b\nb = a^2", "a b"),
        ("x^2 = pi", ""),
        ("g = 9.81", "g"),
        ("z_1 = 2*x\nz: size = 2", ""),
        ("V_1 = 2*V", "V_1"),
        ("table = unknown*random\ntitle = lambda + E*I", "table title"),
    ],
)
def test_what_an_equation_defines(text, expected):
    assert defined(text) == set(expected.split())


def test_order_comments_and_line_ends_do_not_matter():
    lines = CIRCUIT.replace("d(V3, t)", "d(V3,  # of the voltage (\r\n\r\n  t)").replace(
        "> 0, R", "> 0,\r  R"
    )
    shuffled = re.split(r"(?<!\r)\n", lines)[::-1]
    system = flatten(parse("\ufeff# circuit\r\n" + "\r\n".join(shuffled)))
    assert {e.text for e in system.equations} == set(CIRCUIT.splitlines()[2:])
    assert system.functions == flatten(parse(CIRCUIT)).functions


def test_inequalities_and_chains():
    system = flatten(parse("unknown f(x)\n0 ≤ f < 1\nf > x"))
    assert [e.text for e in system.equations] == ["f >= 0", "f <= 1", "f >= x"]
    assert all(e.inequality for e in system.equations)


@pytest.mark.parametrize("dots", ["…", "..."])
def test_a_run_of_inputs(dots):
    system = flatten(parse(f"unknown g(x1, {dots}, x10), f(g)\ny = f"))
    assert system.functions["g"].inputs == tuple(f"x{i}" for i in range(1, 11))


def test_paths_are_relative_to_the_folder(tmp_path):
    text = 'table m = "../data/m.csv"\n'
    diagram = parse(text, folder=tmp_path / "model")
    assert Path(diagram.links[0].path) == tmp_path / "data" / "m.csv"
    assert equations(diagram, folder=tmp_path / "model") == text


def test_a_function_named_unlike_its_target():
    arrow = Arrow(id="e", source="x", target="y", function="f")
    diagram = Diagram(nodes=[Variable(name="x"), Variable(name="y")], arrows=[arrow])
    assert equations(diagram) == "unknown function f\ny = f(x)\n"
    assert arrows(parse(equations(diagram))) == arrows(diagram)


def test_an_unfinished_drawing_is_still_written():
    diagram = Diagram(
        nodes=[
            Variable(name="x"),
            Variable(name="y"),
            Tuple(name="_1"),
            Constraint(name="_2"),
            Constant(name="c"),
        ],
        arrows=[
            Arrow(id="a", source="x", target="y", formula="2 x +"),
            Arrow(id="b", source="y", target="gone"),
        ],
    )
    assert equations(diagram) == "unknown c\nvariable x\ny = (2 x +)\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("# one\n\ny = 2x", 3, "column 6: expected the end, but found 'x': to multiply, write 2*x"),
        ("y = sin(x +\n   * 2)", 2, "column 4"),
        ("y = (a + b\nz = y", 2, "still open"),
        ("unknown a b", 1, "put a comma before 'b'"),
        ("random v w", 1, "put a comma before 'w'"),
        ("unknown a = 3", 1, "a ~ 3"),
        ("y = x // slope", 1, "a comment starts with #"),
        ("% slope\ny = x", 1, "a comment starts with #"),
        ("y = x if x > 0 else 0", 1, "heaviside"),
        ("y = x*(x > 0)", 1, "heaviside"),
        ("y = x +\n  z", 1, "only inside brackets"),
        ("y = x\ny: noise = 0,3", 2, "a decimal mark is a point"),
        ("title “Springs”", 1, "plain double quote"),
        ("y + x", 1, "expected '='"),
        ("y = x\nz = g(x)", 2, "declare 'unknown g(…)'"),
        ("y = sine(x)", 1, "did you mean 'sin'"),
        ("y = exp(x, 2)", 1, "takes 1 argument"),
        ("unknown a\nrandom a", 2, "already declared on line 1"),
        ("Unknown a", 1, "write 'unknown'"),
        ("unknown a > 1", 1, "a line of its own"),
        ("unknown f(x) ~ 1", 1, "f: mean"),
        ("unknown a ~ b", 1, "not a finite number"),
        ("unknown f(x1, …, y3)", 1, "numbered names"),
        ("unknown function f\ny = f", 2, "needs its inputs"),
        ("1 = 2", 1, "no variable"),
        ("y = x\ny := 2*x\ny := x^2", 3, "already defined"),
        ("speed = x\nspeeed: noise = 1", 2, "did you mean 'speed'"),
        ("y = x\ny: nosie = 1", 2, "did you mean 'noise'"),
        ("y = x\ny: kernel = gaussian()", 2, "for unknown functions"),
        ("y = x ; slack = -1", 1, "cannot be negative"),
        ("y = x ; arrow_slack = [1, 2]", 1, "2 value(s) for 1 term(s)"),
        ("y = x\ny in t: noise = 1", 2, "no table 't'"),
        ("random w\nw: sd = 0", 2, "above 0"),
        ("table m = m.csv", 1, "double quotes"),
        ('table m = "m.csv', 1, "closing quote"),
        ("table m\ntable m", 2, "already on line 1"),
        ('table m reading decimal = ";"', 1, "decimal"),
        ("option learning = magic", 1, "evidence"),
        ("y = " + "(" * 5000, 1, "nested too deeply"),
    ],
)
def test_errors_name_the_file_and_line(text, line, words):
    with pytest.raises(InputError) as caught:
        parse(text, source="model.eq")
    assert caught.value.line == line
    assert str(caught.value).startswith(f"model.eq, line {line}")
    assert words in str(caught.value)


def test_a_fault_in_the_meaning_can_be_traced_to_its_line():
    text = "unknown u(x)\ny = u\n\nw = 2*d(u, t)"
    for like in (None, parse(CIRCUIT)):
        with pytest.raises(InputError) as caught:
            flatten(parse(text, like=like))
        assert element_lines(text, like=like)[caught.value.element] == 4


def test_the_deepest_formula_can_be_drawn_and_written():
    diagram = parse("unknown f(x)\ny = " + "f(2*sin(" * 29 + "x" + "))" * 29)
    assert len(flatten(parse(equations(diagram))).scalars) == len(flatten(diagram).scalars)


def test_a_vector_may_have_the_name_of_a_function():
    system = flatten(parse("unknown function v\nvariable v\nv := v(x) + [x, 1]\ny = v_2"))
    assert (system.scalars["v_2"].node, system.functions["v"].outputs) == ("v", 2)


def test_damaged_text_gives_a_diagram_or_an_input_error():
    rng = random.Random(0)
    words = re.findall(r"\w+|\s|.", EVERYTHING)
    like, read = parse(EVERYTHING), 0
    for _ in range(400):
        damaged = list(words)
        damaged[rng.randrange(len(words))] = rng.choice(words)
        try:
            diagram = parse("".join(damaged), like=like)
        except InputError as error:
            assert error.line
        else:
            read += 1
            check_diagram(diagram)
            text = equations(diagram)
            assert equations(parse(text, like=like)) == text
    assert read > 40


def moved(diagram):
    """As if the user had dragged everything, and had drawn the arrows by hand."""
    return diagram.model_copy(
        update={
            "nodes": tuple(
                n.model_copy(update={"position": (150.0 * i, 7.0 * i)})
                for i, n in enumerate(diagram.nodes)
            ),
            "arrows": tuple(a.model_copy(update={"id": f"drawn {a.id}"}) for a in diagram.arrows),
        }
    )


def test_like_keeps_what_the_text_does_not_say():
    link = Link(name="m", cells={"t": (1.0, None)}, excluded={"t": (0,)}, position=(3, 4))
    extras = {
        "links": (link,),
        "notes": (Note(id="n"),),
        "groups": (Group(name="g", members=("C",)),),
    }
    before = moved(parse(CIRCUIT)).model_copy(update=extras)
    assert parse(equations(before), like=before) == before


def test_like_follows_helpers_when_lines_are_added_and_changed():
    before = moved(parse(CIRCUIT))
    text = "P = V1*i1*k\n" + CIRCUIT.replace("R*i3", "2*R*i3").replace("L1", "M")
    after = parse(text, like=before)
    positions = {node.position for node in after.nodes}
    assert positions > {node.position for node in before.nodes}
    assert len(positions) == len(before.nodes) + 3
    assert nodes(after)["M"].position == nodes(before)["L1"].position
    assert len({a.id for a in after.arrows}) == len(after.arrows)
    assert len({a.id for a in before.arrows} - {a.id for a in after.arrows}) == 1


def test_cells_are_dropped_with_a_change_of_file():
    before = Diagram(links=[Link(name="m", path="a.csv", cells={"x": (1.0,)})])
    assert parse('table m = "b.csv"', like=before).links[0].cells is None


def test_the_manual_s_models_are_sound():
    manual = (Path(__file__).parents[3] / "docs" / "notation.md").read_text(encoding="utf-8")
    blocks = manual.split("```")[1::2]
    for block in blocks:
        text = block if "unknown" in block else f"{CIRCUIT}random w\n{block}"
        assert not [f for f in check_diagram(parse(text)) if f.severity == "error"]
    assert len(blocks) >= 5
