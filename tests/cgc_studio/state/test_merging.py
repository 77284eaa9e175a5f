from pathlib import Path

import pytest

import cgc
from cgc_studio._state.draft import Draft
from cgc_studio._state.merging import merged


@pytest.mark.parametrize(
    ("before", "after", "typed", "expected"),
    [
        ("y = x", "y = x\nu = y", "y=x\nunknown a b", "y=x\nunknown a b\nu = y"),
        ("y = x", "y = s", "v=2*w\ny=x # law\n\nq = (", "v=2*w\ny = s  # law\n\nq = ("),
        ("y = x\nu = y", "y = x", "y = x\nu = y\nv = +", "y = x\nv = +"),
        ("y = x\nu = y", "y = x", "y = x\nu = y # why\nv = +", "y = x\n# u = y  # why\nv = +"),
        (
            "unknown f(x), a\n2*f*a = y",
            "unknown f(x), k\n2*f*k = y",
            "unknown f(x), a\nq = sin(x # open\n2*f*a = y",
            "unknown f(x)\nunknown k\nq = sin(x # open\ny = 2*f*k",
        ),
        (
            "y = 2*x",
            "y = 2*s",
            "y = 2*x +",
            "y = 2*x +\ny = 2*s  # from the canvas: keep this line or the one above",
        ),
        ("", "variable t, y, z", "unknown y(t) k", "unknown y(t) k\nvariable z"),
    ],
    ids=["add", "change", "remove", "comment", "other words", "conflict", "declared"],
)
def test_an_edit_shows_in_the_text_and_what_was_typed_stays(before, after, typed, expected):
    text = merged(Draft(typed, Path()), cgc.parse(before), cgc.parse(after))
    assert text == expected + "\n"
