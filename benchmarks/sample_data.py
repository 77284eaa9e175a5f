"""Write the tables of the bundled samples: `python benchmarks/sample_data.py`."""

from pathlib import Path

import numpy as np
import problems
from problems import Columns

from cgc._tables.table import Table
from cgc._tables.write import write_csv


def curve(rows: int, noise: float) -> dict[str, Columns]:
    def f(x: np.ndarray) -> np.ndarray:
        return np.sin(x) + 0.5 * np.sin(2.3 * x)

    rng = np.random.default_rng(0)
    x = (np.arange(rows) + rng.uniform(0.1, 0.9, rows)) * 8 / rows
    dense = np.linspace(0, 8, 161)
    points = {"x": x, "y": f(x) + noise * rng.standard_normal(rows)}
    return {"points": points, "truth": {"x": dense, "f": f(dense)}}


def cycle(rows: int = 60) -> dict[str, Columns]:
    """Each row shows one of three sets of variables, as in the paper's mask."""
    rng = np.random.default_rng(0)
    x1, x4 = rng.uniform(-1.5, 1.5, (2, rows))
    x2 = x1 + 0.4 * np.sin(2 * x1)
    truth = {"x1": x1, "x2": x2, "x4": x4, "x5": np.sinh(x2), "x6": np.sin(x2) + 0.5 * x2 * x4}
    shown = [("x1", "x2", "x5"), ("x2", "x4"), ("x1", "x4", "x6")]
    samples = {
        name: np.where([name in shown[row % 3] for row in range(rows)], values, np.nan)
        for name, values in truth.items()
    }
    return {"samples": samples, "truth": truth}


def circuit() -> dict[str, Columns]:
    truth = problems.Circuit().run()
    return {"measurements": problems.measure(truth, 0), "truth": truth}


SAMPLES = {
    "interpolation": lambda: curve(12, 0.0),
    "regression": lambda: curve(40, 0.1),
    "cycle": cycle,
    "circuit": circuit,
}

if __name__ == "__main__":
    for sample, make in SAMPLES.items():
        for table, columns in make().items():
            write_csv(
                Table(columns), Path(__file__).parents[1] / "samples" / sample / f"{table}.csv"
            )
