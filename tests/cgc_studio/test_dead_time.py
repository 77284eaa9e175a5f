"""A delayed input is typed on an arrow, and follows a renaming."""

import cgc
from cgc_studio._state.elements import Ref
from cgc_studio._state.inputs import with_formula


def test_a_formula_joins_the_delayed_column_to_its_arrow():
    diagram = cgc.parse("unknown T(t), theta > 0\nvariable Q\nd(T, t) = late - T\nlate = t")
    (arrow,) = [arrow for arrow in diagram.arrows if arrow.target == "late"]
    diagram = with_formula(diagram, Ref("arrows", arrow.id), "Q(t - theta)")
    assert "late = Q(t - theta)\n" in cgc.equations(diagram)


def test_it_follows_a_renaming(user):
    user.start("unknown T(t), theta > 0\nd(T, t) = Q(t - theta) - T")
    user.tool("select")
    user.click("Q")
    user.fill("Name", "power")
    user.wait(lambda: "power(t - theta)" in user.equations)
