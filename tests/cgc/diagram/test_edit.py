import re

import pytest

from cgc._diagram.document import Group
from cgc._diagram.edit import remove, rename, rename_function
from cgc._diagram.flatten import flatten
from cgc._diagram.notation import equations, parse
from cgc._diagram.untuned import without_settings
from cgc._errors import InputError

MODEL = """\
unknown u(x, e)
f = exp(e)*d(u, x, e) + 1e-7*u(e, x)
g = grad(u, x, e)
h = g_2*e

table edge on boundary(box(x=[0, 1], e=[0, 1]), side=e_min) with f = exp(e) + 1e-7
table file = "a.csv" columns h = "H"
h in file: noise = 2
"""


@pytest.mark.parametrize("old", ["u", "x", "e", "f", "g", "h"])
def test_rename_reaches_everything(old):
    expected = re.sub(rf"\b{old}(?=\b|_)", "θ", MODEL)
    assert equations(rename(parse(MODEL), old, "θ")) == expected


def test_rename_keeps_a_normal_matched():
    diagram = parse("y = nx*x\ntable t on boundary(interval(x=[0, 1])) with y = 2*nx")
    (link,) = rename(diagram, "x", "s").links
    assert (link.columns, link.values) == ({"nx": "ns"}, {"y": "2*ns"})


def test_rename_in_groups():
    diagram = parse("y = x").model_copy(update={"groups": (Group(name="g", members=("x", "y")),)})
    assert rename(diagram, "x", "s").groups[0].members == ("s", "y")


def test_a_new_name_does_not_capture_an_alias():
    diagram = rename(parse("unknown u(t)\ny = a*d(u, t)"), "a", "z2")
    assert equations(diagram) == "unknown u(t)\ny = z2*d(u, t)\n"


@pytest.mark.parametrize("new", ["y", "2x", "a b", ""])
def test_bad_names_are_refused(new):
    with pytest.raises(InputError, match="name"):
        rename(parse("y = x"), "x", new)


def test_rename_function_leaves_the_square():
    diagram = rename_function(parse("unknown u(x) > 0\ny = d(u, x)"), "u", "law")
    assert equations(diagram) == "unknown function law > 0\nu = law(x)\ny = d(law(x), x)\n"
    assert list(flatten(diagram).functions) == ["law"]


def test_remove_takes_what_hangs_on_an_element():
    diagram = parse('unknown f(x)\ny = f + w\ntable t columns f = "F", w = "W"\nf in t: noise = 1')
    assert equations(remove(diagram, ["f"])) == 'variable x\ny = w\n\ntable t columns w = "W"\n'
    last = diagram.arrows[-1].id
    assert equations(remove(diagram, [last, "t"])) == "unknown f(x)\nvariable w\ny = f\n"


def test_removing_a_member_does_not_shift_the_others():
    diagram = parse("unknown u(t)\ny = a*d(u, t)*b")
    with pytest.raises(InputError, match="'a'"):
        flatten(remove(diagram, ["a"]))
    formula = remove(diagram, ["a"]).arrows[-1].formula
    assert "z2" not in formula


def test_without_settings_keeps_the_model():
    diagram = parse("""
        unknown f(x) > 0, g(x), h(x), c ~ 3
        random w, n
        y = f*w + g + h + n*c*s ; slack = 0.1, arrow_slack = 0.2
        f = g^2 ; slack = 0
        f: kernel = matern52(length=1), mean = 2, noise = 0.1
        g: kernel = gaussian(length=[1, 2], amplitude=3)*periodic(period=12, length=2*pi)
        h: kernel = gaussian, noise = "error"
        y: noise = 5% heavy_tails
        x: noise = 0.1
        s: noise = 0
        n: sd = 0.3
        table t
        y in t: noise = 2
        x in t: noise = 0
    """)
    assert equations(without_settings(diagram)).splitlines() == [
        "unknown f(x) > 0, g(x), h(x)",
        "unknown c ~ 3",
        "random w, n",
        "y = f*w + g + h + n*c*s",
        "f = g^2",
        "",
        "g: kernel = gaussian()*periodic(period=12)",
        'h: noise = "error"',
        "n: sd = learn",
        "x: noise = learn",
        "y: noise = relative heavy_tails",
        "",
        "table t",
        "y in t: noise = learn",
        "x in t: noise = 0",
    ]
