"""Files as each released format version wrote them. They must open for good: never rewrite one."""

import json
from pathlib import Path

import numpy as np
import pytest

import cgc

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.diagram.cgc")), ids=lambda p: p.name)
def test_a_saved_diagram_opens_whole_and_solves(path):
    saved, diagram = json.loads(path.read_text("utf-8")), cgc.load(path)
    for node, written in zip(diagram.nodes, saved["nodes"], strict=True):
        assert (node.name, list(node.position)) == (written["name"], written["position"])
    assert len(diagram.arrows) == len(saved["arrows"])
    assert cgc.solve(diagram).status == "converged"


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.solution.cgc")), ids=lambda p: p.name)
def test_a_saved_solution_gives_the_table_that_it_gave(path):
    (table,) = cgc.load_solution(path).tables.values()
    for name, cells in cgc.read_table(path.with_name(path.name.split(".")[0] + ".csv")).items():
        np.testing.assert_allclose(
            table[name], cells, rtol=0.1 if "_sd" in name else 1e-6, atol=1e-7
        )
