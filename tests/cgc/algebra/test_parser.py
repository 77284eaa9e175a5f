import random

import pytest

from cgc._algebra.parser import MAX_NESTING, parse_formula
from cgc._algebra.printer import format_formula, format_number
from cgc._algebra.syntax import Binary, Call, Name, Negation, Number, Vector
from cgc._errors import InputError


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("-x^2", "-(x^2)"),
        ("a^b^c", "a^(b^c)"),
        ("a**-b*c", "(a^(-b))*c"),
        ("a - b - c", "(a - b) - c"),
        ("a/b/c*d", "((a/b)/c)*d"),
        ("a + b*c^2", "a + (b*(c^2))"),
        ("+a - -b", "a - (-b)"),
        ("2 × a − b · c ÷ 1e−3", "2*a - b*c/0.001"),
        (".5 + 5.", "0.5 + 5"),
    ],
)
def test_precedence_and_spellings(text, bracketed):
    assert parse_formula(text) == parse_formula(bracketed)


@pytest.mark.parametrize("name", ["lambda", "θ", "E", "x₁", "θ̇", "_h", "température", "if", "e5"])
def test_any_word_is_a_name(name):
    assert parse_formula(name) == Name(name)


def test_keywords_and_lists():
    lengths = Vector((Number(1), Negation(Number(2))))
    assert parse_formula("k(x, length=[1, -2])") == Call("k", (Name("x"),), (("length", lengths),))


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("1 + 2x", 6, "2*x"),
        ("(a)(b)", 4, "to multiply"),
        ("x²", 2, "x^2"),
        ("(x)'", 4, "d(x, t)"),
        ("z[1]", 2, "z_1"),
        ("0,5", 2, "decimal"),
        ("sin(x", 6, "expected ')'"),
        ("x)", 2, "no bracket is open"),
        ("a +", 4, "ends here"),
        ("", 1, "ends here"),
        ("1e999", 1, "too large"),
        ("f(a=1, a=2)", 8, "twice"),
        ("f(a=1, 2)", 8, "named arguments come last"),
        ("x.real", 2, "point"),
        ('open("file")', 6, "expected a number"),
    ],
)
def test_errors_give_the_column_and_a_hint(text, column, words):
    with pytest.raises(InputError) as caught:
        parse_formula(text)
    assert caught.value.place == f"column {column}"
    assert words in caught.value.cause


@pytest.mark.parametrize("unit", ["(", "-", "2^", "f(", "[", "2*-("])
def test_deep_nesting_is_refused(unit):
    with pytest.raises(InputError, match=f"limit is {MAX_NESTING} levels"):
        parse_formula(unit * 4000 + "x")


def test_a_long_sum_is_read_and_a_longer_one_refused():
    text = " + ".join(["x*y"] * 3000)
    assert format_formula(parse_formula(text)) == text
    with pytest.raises(InputError, match="too long"):
        parse_formula(text + text)


def random_tree(rng, depth):
    if depth == 0:
        return rng.choice([Name("x"), Name("θ"), Number(2), Number(1e-9), Number(rng.random())])
    a, b = (random_tree(rng, rng.randrange(depth)) for _ in range(2))
    others = [Negation(a), Call("f", (a,), (("k", b),)), Vector((a, b))]
    return rng.choice([*others, *(Binary(operator, a, b) for operator in "+-*/^")])


def test_printing_and_parsing_give_back_the_tree():
    rng = random.Random(0)
    for _ in range(1000):
        tree = random_tree(rng, 6)
        assert parse_formula(format_formula(tree)) == tree


def test_numbers_are_short_and_exact():
    values = [2.0, 0.1, 1e-7, 1.5e22, 1 / 3]
    assert [format_number(v) for v in values] == ["2", "0.1", "1e-7", "1.5e22", repr(1 / 3)]


def test_any_text_gives_a_tree_or_an_input_error():
    rng = random.Random(1)
    pieces = [*"()[]+-*/^,=. \"'xe12²θ−", "**", "f(", "\n", "\0"]
    read = 0
    for _ in range(5000):
        try:
            tree = parse_formula("".join(rng.choices(pieces, k=rng.randrange(8))))
        except InputError as error:
            assert error.place.startswith("column")
        else:
            read += 1
            assert parse_formula(format_formula(tree)) == tree
    assert read > 100
