"""The samples on modes, against their truths."""

import numpy as np
import pytest
from models import sample_folder
from numpy.testing import assert_allclose

import cgc


def truth(sample):
    return cgc.read_table(sample_folder(sample) / "truth.csv")


def test_both_drawings_of_the_four_modes_give_the_papers_formula():
    signal = cgc.read_table(sample_folder("modes") / "signal.csv")
    s, t = signal["t"][:, None], signal["t"]
    phases = (2 * np.pi * (a * t + b * t**2) for a, b in ((10, 4), (30, 10)))
    kernels = [np.exp(-8 * (s - t) ** 2) * np.cos(phase[:, None] - phase) for phase in phases]
    kernels += [1 + s * t + np.exp(-((s - t) ** 2) / 4), 0.05**2 * np.eye(len(t))]
    weights = np.linalg.solve(sum(kernels), signal["v"])
    packed, unpacked = cgc.solve("modes"), cgc.solve("modes-unpacked")
    for k, kernel in enumerate(kernels, 1):
        for solution in (packed, unpacked):
            assert_allclose(solution.tables["signal"][f"v{k}"], kernel @ weights, atol=1e-5)
        energy = packed.activation[f"v{k}"].energy
        assert energy == pytest.approx(weights @ kernel @ weights, rel=1e-4)
    parts = unpacked.activation["a1"].energy + unpacked.activation["b1"].energy
    assert parts == pytest.approx(packed.activation["v1"].energy, rel=1e-4)


@pytest.mark.parametrize("sample", ["chirps", "waveforms", "phase-cycle"])
def test_a_sample_recovers_its_truth(sample):
    solution = cgc.solve(sample)
    assert solution.status == "converged"
    for name, true in truth(sample).items():
        found = solution.tables["signal"][name]
        assert np.linalg.norm(found - true) <= 0.005 * np.linalg.norm(true)
        assert np.abs(found - true).max() < 0.05


def test_co2_fills_a_gap_and_forecasts():
    table = cgc.read_table(sample_folder("co2") / "monthly.csv")
    year, seen = table["year"], table["co2"]
    gap, future = (year > 1980) & (year < 1981), year > 1997
    shown = {"year": year, "co2": np.where(gap | future, np.nan, seen)}
    filled = cgc.solve("co2", shown).tables["monthly"]
    miss = np.abs(filled["co2"] - seen)
    assert miss[gap].max() < 1
    assert np.nanmax(miss[future]) < 3
    assert np.nanmax((miss / filled["co2_sd"])[future]) < 4
    assert 5 < np.ptp(filled["season"][-12:]) < 8
