"""Tables, pieces and primes on the canvas and in the inspector."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from cgc._algebra.parser import parse_formula
from cgc_studio._look.notation import formula_math
from cgc_studio._look.tex import math_html, math_tex
from cgc_studio._state.elements import Ref


def select_arrow(user, target):
    arrow = next(arrow for arrow in user.diagram.arrows if arrow.target == target)
    user.document.select([Ref("arrows", arrow.id)])
    return user.canvas.drawing.arrows[arrow.id]


def test_an_arrow_is_given_a_table_and_solved(user, choose):
    x = np.linspace(0, 2, 20)
    user.csv("data.csv", x=x, y=3 * np.interp(x, [0, 1, 2], [1, 4, 5]) + 1e-3 * np.sin(40 * x))
    user.start('unknown a\nk = x\ny = a*k\ntable data = "data.csv"')
    line = select_arrow(user, "k")
    user.fill("It is", "Known from a table")
    assert "k has no table yet" in user.inspector_text()
    choose(user.csv("law.csv", T=[0, 1, 2], other=[0, 0, 1], value=[1, 4, 5]))
    buttons = user.workspace.inspector.form.findChildren(QPushButton)
    QTest.mouseClick(next(b for b in buttons if "Choose" in b.text()), Qt.MouseButton.LeftButton)
    user.fill("Value column", "value")
    assert "law.csv: 3 rows, from 0 to 2" in user.inspector_text()
    assert 'known k(x) = "law.csv" columns x = "T", k = "value"' in user.equations
    assert line.colour == "ink"
    assert user.solve().constants["a"][0] == pytest.approx(3, 1e-3)
    user.csv("law.csv", T=[0, 1, 1], value=[1, 4, 5])
    user.wait(lambda: "T = 1 is repeated" in user.inspector_text())
    assert user.results.stale
    user.fill("Between rows", "Changes smoothly")
    assert "k: between = smooth" in user.equations
    user.fill("It is", "Unknown")
    assert line.colour == "red" and "unknown k(x)" in user.equations


def test_the_path_follows_the_document(user, choose):
    user.csv("k.csv", x=[0, 1], k=[1, 2])
    user.start('known k(x) = "k.csv"')
    user.write("y=k  # as typed")
    (user.folder / "models").mkdir()
    choose(user.folder / "models" / "law.cgc")
    user.run("save")
    assert 'known k(x) = "../k.csv"' in user.equations and "y=k" in user.equations


@pytest.mark.parametrize("typed", ["2*x'", "2*dx/dt"])
def test_a_derivative_is_typed_on_an_arrow(user, typed):
    user.start("unknown x(t)\ny = 2*x")
    select_arrow(user, "y")
    user.fill("Formula", typed)
    assert "y = 2*d(x, t)" in user.equations


def test_pieces_and_primes_are_typeset():
    math = formula_math(parse_formula("if(x < 0, 0, if(x <= 1, f'(x), 1))"))
    assert math_tex(math) == (
        r"\left\{\begin{array}{ll}0 & x<0 \\ f'\left(x\right) & x\leq 1 \\ 1 & \mathrm{else}"
        r"\end{array}\right."
    )
    assert "&lt;" in math_html(math) and math_html(math).endswith("else 1")
