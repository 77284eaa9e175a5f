import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cgc
from cgc._diagram.flatten import flatten
from cgc._tables.binding import embed, load_tables
from cgc._tables.matching import observe

DATA = {"id": [1, 2, 3], "left": [4, 5, 6], "mid": [7, 8, 9], "right": [0, 1, 2]}
DATA |= {"kind": ["oak", "", "elm"]}


def observed(text, embedded=False):
    diagram, tables = load_tables(cgc.parse(text), DATA)
    if embedded:
        stored = embed(diagram, tables).model_dump_json()
        diagram, tables = load_tables(cgc.Diagram.model_validate_json(stored))
    return observe(flatten(diagram), diagram.links[0], *tables.values())[0].values


def test_a_range_of_columns_is_a_vector():
    values = observed('y = sum(x)\nx: size = 3\ntable t columns x = "left:right"')
    assert_array_equal([values[f"x_{k}"] for k in (1, 2, 3)], [[4, 5, 6], [7, 8, 9], [0, 1, 2]])


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize("name", ["kind", "y"])
def test_labels_are_one_hot_in_alphabetical_order(name, embedded):
    match = 'columns y = "kind"' * (name == "y")
    values = observed(f"{name} = [id, -id]\ntable t {match}", embedded)
    assert_array_equal([values[f"{name}_1"], values[f"{name}_2"]], [[0, np.nan, 1], [1, np.nan, 0]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('y = 2*x\ntable t columns x = "left:right"', "write 'x: size = 3'"),
        ("kind = [id, id, id]", r"2 classes \(elm, oak\), but kind has 3"),
        ("kind = 2*id", "not a number"),
    ],
)
def test_a_vector_that_does_not_fit_says_why(text, cause):
    with pytest.raises(cgc.InputError, match=cause):
        observed(text)


def test_a_mask_hides_labels_too(tmp_path):
    (tmp_path / "a.csv").write_text("x,kind\n1,oak\n2,elm\n3,oak\n")
    (tmp_path / "m.csv").write_text("x,kind\n1,1\n1,1\n1,0\n")
    table = cgc.read_table(tmp_path / "a.csv", mask="m.csv")
    diagram, _ = load_tables(cgc.parse("kind = [x, -x]"), table)
    values = observe(flatten(diagram), diagram.links[0], table)[0].values
    assert_array_equal(values["kind_2"], [1, 0, np.nan])
