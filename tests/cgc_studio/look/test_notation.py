import pytest

from cgc._algebra.parser import parse_formula
from cgc_studio._look.notation import formula_math, name_math
from cgc_studio._look.tex import math_html, math_tex, text_tex
from cgc_studio._look.typeset import typeset
from cgc_studio._look.words import estimate, rounded


def written(text, partial=False):
    return formula_math(parse_formula(text), partial)


@pytest.mark.parametrize(
    ("formula", "tex"),
    [
        ("V3", "{V}_{3}"),
        ("theta_max", r"{\theta }_{\mathrm{max}}"),
        ("flow_rate", r"\mathit{flow\mbox{\_}rate}"),
        ("a - (b + c)", r"a-\left(b+c\right)"),
        ("(a + b)/c", r"\frac{a+b}{c}"),
        ("(-a)^2", r"{\left(-a\right)}^{2}"),
        ("-a^2", "-{a}^{2}"),
        ("x*2", r"x\cdot 2"),
        ("x1^2", "{x}_{1}^{2}"),
        ("2.5e-7", r"2.5\cdot {10}^{-7}"),
        ("d(V, t)", r"\frac{dV}{dt}"),
        ("d(a*u, x)", r"\frac{d}{dx}\left(a\,u\right)"),
        ("sqrt(abs(x))", r"\sqrt{\left|x\right|}"),
    ],
)
def test_formulas_are_written_as_by_hand(formula, tex):
    assert math_tex(written(formula)) == tex


def test_repeated_derivatives_become_powers():
    tex = math_tex(written("d(u, x, x, y)", partial=True))
    assert tex == r"\frac{{\partial }^{3}u}{\partial {x}^{2}\partial y}"


def test_a_fraction_is_stacked_and_centred(qapp):
    line, stack = (typeset(written(text), 20).boundingRect() for text in ("a*b", "a/b"))
    assert stack.height() > 1.4 * line.height()
    assert stack.width() < line.width()
    assert stack.center().manhattanLength() < 1e-6


def test_names_never_become_markup():
    assert "<b>" not in math_html(name_math("<b>x"))
    assert text_tex(r"\input{a} 5%") == r"\textbackslash{}input\{a\} 5\%"


def test_an_estimate_has_the_digits_that_its_error_justifies():
    assert estimate(238.94212918, 2.707) == "238.9 ± 2.7"
    assert estimate(5.5015643e-4, 7.27e-6) == "0.0005502 ± 7.3e-06"


def test_long_numbers_are_rounded_without_needless_exponents():
    text = "gaussian(length=1718.28182, amplitude=2.718281e-07)"
    assert rounded(text) == "gaussian(length=1720, amplitude=2.72e-07)"
