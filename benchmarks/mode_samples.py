"""Write the tables of the samples on modes: `python benchmarks/mode_samples.py`.

`chirps` and `waveforms` are drawn by `cgc.decompose`, so their diagrams are written too.
The sample `co2` needs statsmodels.
"""

from pathlib import Path

import numpy as np
import problems
from problems import Columns

import cgc
from cgc._diagram.document import Link
from cgc._tables.write import write_csv

SAMPLES = Path(__file__).parents[1] / "samples"


def write(sample: str, **tables: Columns) -> None:
    (SAMPLES / sample).mkdir(exist_ok=True)
    for name, columns in tables.items():
        rounded = {key: np.round(values, 7) for key, values in columns.items()}
        write_csv(cgc.Table(rounded), SAMPLES / sample / f"{name}.csv")


def four_modes() -> dict[str, Columns]:
    t = np.linspace(0, 1, 320)
    theta1, theta2 = 2 * np.pi * (10 * t + 4 * t**2), 2 * np.pi * (30 * t + 10 * t**2)
    modes = {
        "v1": (1 + 0.5 * np.sin(4 * t)) * np.cos(theta1) + 0.6 * t * np.sin(theta1),
        "v2": (1 - t**2) * np.cos(theta2) + 0.7 * np.cos(5 * t) * np.sin(theta2),
        "v3": 2 * t**2 - 1,
        "v4": 0.05 * np.random.default_rng(0).standard_normal(len(t)),
    }
    return {"signal": {"t": t, "v": sum(modes.values())}, "truth": {"t": t, **modes}}


def one_mode() -> dict[str, Columns]:
    t = np.linspace(0, 1, 400)
    a, theta = 1 + 0.5 * np.sin(3 * t), 2 * np.pi * 20 * t + 0.4 + 0.9 * np.sin(5 * t)
    f = a * np.cos(theta) + 0.02 * np.random.default_rng(0).standard_normal(len(t))
    return {"signal": {"t": t, "f": f}, "truth": {"t": t, "a": a, "theta": theta}}


def two_waveforms() -> dict[str, Columns]:
    def pulse(phase: np.ndarray) -> np.ndarray:
        return np.cos(phase) + 0.5 * np.cos(2 * phase + 1) + 0.25 * np.cos(3 * phase + 2)

    slow, fast = (
        problems.chirps(0, 1500, waveform=waveform, cycles=(9, 40, 0))["truth"]
        for waveform in (problems.triangle, pulse)
    )
    truth = {"t": slow["t"], "v1": slow["v1"], "v2": fast["v2"]}
    v = truth["v1"] + truth["v2"] + 0.01 * np.random.default_rng(0).standard_normal(1500)
    return {"signal": {"t": truth["t"], "v": v}, "truth": truth}


def write_decomposed(sample: str, tables: dict[str, Columns], waveform: str) -> None:
    found = cgc.decompose(tables["signal"], waveform=waveform)
    write(sample, **tables)
    link = Link(name="signal", path=str(SAMPLES.resolve() / sample / "signal.csv"))
    words = "The signal v, as the modes that Decompose found in it. All is dimensionless."
    drawing = found.diagram.model_copy(
        update={"links": (link,), "title": sample.title(), "description": words}
    )
    cgc.save(drawing, SAMPLES / sample / f"{sample}.cgc")


def mauna_loa() -> Columns:
    """Monthly means of the weekly record, and eight empty years to forecast."""
    from statsmodels.datasets import co2

    monthly = co2.load_pandas().data["co2"].resample("MS").mean()
    values = np.concatenate([monthly.to_numpy().round(2), np.full(96, np.nan)])
    first = monthly.index[0]
    return {"year": first.year + (first.month - 0.5 + np.arange(len(values))) / 12, "co2": values}


if __name__ == "__main__":
    for sample in ("modes", "modes-unpacked"):
        write(sample, **four_modes())
    write("phase-cycle", **one_mode())
    write_decomposed("chirps", problems.chirps(0), "cos")
    write_decomposed("waveforms", two_waveforms(), "unknown")
    write("co2", monthly=mauna_loa())
