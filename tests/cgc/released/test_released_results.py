"""The samples give the answers that they gave when released, to a small part of their bands."""

import json
from pathlib import Path

import numpy as np
import pytest

import cgc

RESULTS = json.loads((Path(__file__).parent / "v1" / "samples.json").read_text("utf-8"))
PLATE = RESULTS.pop("plate")


def test_the_plate_is_within_its_released_band_and_has_a_narrower_one():
    solution = cgc.solve("plate")
    for table, column, rows, values, deviations in PLATE["cells"]:
        found, deviations = solution.tables[table], np.array(deviations) + 1e-3
        assert np.all(np.abs(found[column][rows] - values) <= 3 * deviations), column
        assert np.median(found[f"{column}_sd"][rows] / deviations) < 1


@pytest.mark.parametrize("label", RESULTS)
def test_a_sample_gives_its_released_answer(label):
    name, _, auto = label.partition(" ")
    solution, released = cgc.solve(name, auto=bool(auto)), RESULTS[label]
    assert solution.status == "converged"
    assert {f.kind for f in solution.findings if f.severity != "note"} <= set(released["warnings"])
    for name, (value, sd) in released["constants"].items():
        assert solution.constants[name].value == pytest.approx(value, abs=0.1 * sd)
        assert solution.constants[name].sd == pytest.approx(sd, rel=0.1)
    for table, column, rows, values, deviations in released["cells"]:
        found, rounding = solution.tables[table], 1e-5 * np.abs(values).max()
        moved = np.abs(found[column][rows] - values)
        assert np.all(moved <= 0.3 * np.array(deviations) + rounding), column
        np.testing.assert_allclose(found[f"{column}_sd"][rows], deviations, 0.2, rounding)
