"""Files as each released format version wrote them. They must open for good: never rewrite one."""

import json
from pathlib import Path

import numpy as np
import pytest

import cgc

HERE = Path(__file__).parent
PREDICTIONS = json.loads((HERE / "v1" / "predictions.json").read_text("utf-8"))


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.diagram.cgc")), ids=lambda p: p.name)
def test_a_saved_diagram_opens_whole_and_solves(path):
    saved, diagram = json.loads(path.read_text("utf-8")), cgc.load(path)
    for node, written in zip(diagram.nodes, saved["nodes"], strict=True):
        assert (node.name, list(node.position)) == (written["name"], written["position"])
    assert len(diagram.arrows) == len(saved["arrows"])
    assert cgc.solve(diagram).status == "converged"


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.solution.cgc")), ids=lambda p: p.name)
def test_a_saved_solution_gives_the_table_that_it_gave(path):
    solution = cgc.load_solution(path)
    table, *_ = solution.tables.values()
    assert solution.status == "converged"
    for name, cells in cgc.read_table(path.with_name(path.name.split(".")[0] + ".csv")).items():
        np.testing.assert_allclose(
            table[name], cells, rtol=0.1 if "_sd" in name else 1e-6, atol=1e-7
        )


@pytest.mark.parametrize("name", PREDICTIONS)
def test_a_saved_solution_predicts_what_it_predicted(name):
    released, solution = PREDICTIONS[name], cgc.load_solution(HERE / "v1" / f"{name}.solution.cgc")
    data = {column: np.array(cells, float) for column, cells in released["data"].items()}
    prediction = solution.predict(data, refit=released["refit"])
    (table,) = prediction.tables.values()
    assert prediction.status == "converged"
    for column, cells in released["table"].items():
        rtol = 0.1 if column.endswith("_sd") else 1e-4
        np.testing.assert_allclose(table[column], np.array(cells, float), rtol, 1e-6)
