import pytest

import cgc
from cgc._diagram.check import check_diagram
from cgc._diagram.flatten import flatten


def meaning(text):
    system = flatten(cgc.parse(text))
    named = {n: s.definition for n, s in system.scalars.items() if not n.startswith("_")}
    return named, set(system.functions), set(system.randoms)


@pytest.mark.parametrize(
    ("repeated", "written"),
    [
        (
            "unknown function v\nrandom w\nq = x + v(x) + w ; repeat = 3\nx, w: size = 2",
            "unknown function v1, v2, v3\nrandom w1, w2, w3\nq1 = x + v1(x) + w1\n"
            "q2 = q1 + v2(q1) + w2\nq = q2 + v3(q2) + w3\nx, w1, w2, w3: size = 2",
        ),
        (
            "unknown v(x)\nq = v + x ; repeat = 2",
            "unknown v1(x), v2(q1)\nq1 = v1 + x\nq = v2 + q1",
        ),
        (
            "unknown function v\nunknown a\nh = tanh(a*x)\nq = x + v(h) + u ; repeat = 2",
            "unknown function v1, v2\nunknown a\nh1 = tanh(a*x)\nq1 = x + v1(h1) + u\n"
            "h2 = tanh(a*q1)\nq = q1 + v2(h2) + u",
        ),
        (
            "unknown function v\nq = x + v(x) ; repeat = 2\ny = q - v(q) ; repeat = -2",
            "unknown function v1, v2\nq1 = x + v1(x)\nq = q1 + v2(q1)\n"
            "y1 = q - v2(q)\ny = y1 - v1(y1)",
        ),
        (
            "unknown function v\nq = x + v(x) ; repeat = 2\nr = v(s)",
            "unknown function v\nq1 = x + v(x)\nq = q1 + v(q1)\nr = v(s)",
        ),
        (
            "unknown function v\ntuple p = (a, b)\nq = p + v(p) ; repeat = 2",
            "unknown function v1, v2\ntuple p = (a, b)\nq1 = p + v1(p)\nq = q1 + v2(q1)",
        ),
        (
            "q = [x_2, 2*x_1] ; repeat = 2\nx: size = 2",
            "q1 = [x_2, 2*x_1]\nq = [q1_2, 2*q1_1]\nx: size = 2",
        ),
        ("q = x^2 ; repeat = 2\ns = d(q, x)", "q1 = x^2\nq = q1^2\ns = d(q, x)"),
    ],
)
def test_a_repeat_means_the_block_written_out(repeated, written):
    assert meaning(repeated) == meaning(written)
    assert meaning(cgc.equations(cgc.parse(repeated))) == meaning(written)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("q = sin(x) ; repeat = 2\nq1 = 2*x", "name q1, which is taken"),
        ("q = sum(x) ; repeat = 2\nx: size = 3", "as many components as q"),
        ("q := x + q/2 ; repeat = 2", "a cycle"),
        ("h = 2*x\nq = x + h ; repeat = 2\ny = h", "cannot be used outside"),
        ("q = sin(x) ; repeat = 100000000", "more than 5,000 nodes"),
        ("tuple p = (a, b)\nq = p + a ; repeat = 2", "p as a whole"),
    ],
)
def test_a_block_that_cannot_be_repeated_says_why(text, cause):
    (error,) = (f for f in check_diagram(cgc.parse(text)) if f.severity == "error")
    assert cause in error.message and error.element == "q"
    with pytest.raises(cgc.InputError, match=cause):
        flatten(cgc.parse(text))
