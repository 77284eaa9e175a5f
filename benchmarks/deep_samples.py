"""Write the tables of the samples of composition: `python benchmarks/deep_samples.py`."""

from pathlib import Path

import numpy as np

from cgc._tables.read import as_table
from cgc._tables.write import write_csv

Columns = dict[str, np.ndarray]


def numbered(stem: str, values: np.ndarray) -> Columns:
    return {f"{stem}{k}": column for k, column in enumerate(values.T, 1)}


def spirals(rows: int, seed: int, noise: float = 0.03) -> Columns:
    """Two arms of a turn and a quarter, the one opposite the other."""
    rng = np.random.default_rng(seed)
    along, second = (np.arange(rows) + rng.random(rows)) / rows, np.arange(rows) % 2
    angle, radius = 2.5 * np.pi * along + np.pi * second, 0.2 + 0.8 * along
    x = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    x += noise * rng.standard_normal(x.shape)
    return numbered("x_", x) | {"arm": np.array(["first", "second"])[second]}


def spectra(rows: int, seed: int) -> Columns:
    """A peak seen in six channels. Its place and its height are the two true coordinates."""
    rng = np.random.default_rng(seed)
    kind = np.arange(rows) % 3
    place = np.array([0.25, 0.5, 0.75])[kind] + 0.06 * rng.standard_normal(rows)
    height = rng.uniform(0.6, 1.4, rows)
    x = height[:, None] * np.exp(-((np.linspace(0, 1, 6) - place[:, None]) ** 2) / 0.1)
    x += 0.01 * rng.standard_normal(x.shape)
    names = [f"nm{400 + 50 * k}" for k in range(6)]
    return dict(zip(names, x.T, strict=True)) | {"dye": np.array(["A", "B", "C"])[kind]}


def rings(rows: int, seed: int) -> Columns:
    rng = np.random.default_rng(seed)
    outer, angle = np.arange(rows) % 2, rng.uniform(0, 2 * np.pi, rows)
    radius = 0.4 + 0.8 * outer + 0.05 * rng.standard_normal(rows)
    points = {"a": 1.3 * radius * np.cos(angle), "b": 0.8 * radius * np.sin(angle)}
    return points | {"ring": np.array(["inner", "outer"])[outer]}


def ridge(rows: int, seed: int) -> Columns:
    x = np.random.default_rng(seed).uniform(-1, 1, (rows, 5))
    z = x @ [0.6, -0.5, 0.4, 0.4, -0.2] + 0.3 * (x @ [0.5, 0.6, 0, 0.3, 0.5]) ** 2
    return numbered("x", x) | {"y": z + np.sin(3 * z)}


def arc(rows: int, seed: int) -> Columns:
    rng = np.random.default_rng(seed)
    angle = np.linspace(-1.4, 1.4, rows)
    x = np.c_[np.sin(angle), np.cos(angle) - 0.7]
    return numbered("x_", x + 0.03 * rng.standard_normal(x.shape))


def vortex(rows: int, seed: int) -> Columns:
    """A field that a quarter turn of the plane turns with it."""
    x, y = np.random.default_rng(seed).uniform(-1, 1, (2, rows))
    return {
        "x": x,
        "y": y,
        "v_1": -np.sin(2 * y) * np.cos(x) + 0.5 * x * y**2,
        "v_2": np.sin(2 * x) * np.cos(y) + 0.5 * y * x**2,
    }


def steps(rows: int, seed: int) -> Columns:
    """Periodic profiles at 12 points, and each after one explicit step of Burgers' equation."""
    waves = np.outer([1, 2, 3], 2 * np.pi * np.arange(12) / 12)
    u = np.random.default_rng(seed).normal(0, 0.3, (rows, 6)) @ np.r_[np.sin(waves), np.cos(waves)]
    left, right = np.roll(u, 1, axis=1), np.roll(u, -1, axis=1)
    v = u - 0.25 * u * (right - left) + 0.2 * (left - 2 * u + right)
    return numbered("u_", u) | numbered("G_", v)


SAMPLES = {
    "resnet": {"spirals": spirals(80, 0), "truth": spirals(200, 1)},
    "resnet-regularised": {"spirals": spirals(80, 0), "truth": spirals(200, 1)},
    "autoencoder": {"spectra": spectra(60, 0)},
    "kernel-pca": {"rings": rings(80, 0)},
    "active-subspace": {"runs": ridge(120, 0), "truth": ridge(200, 1)},
    "nonlinear-pca": {"arc": arc(50, 0)},
    "symmetry": {"probes": vortex(10, 0), "truth": vortex(200, 1)},
    "operator": {"steps": steps(6, 0), "truth": steps(20, 1)},
}

if __name__ == "__main__":
    for sample, tables in SAMPLES.items():
        for name, columns in tables.items():
            path = Path(__file__).parents[1] / "samples" / sample / f"{name}.csv"
            write_csv(as_table(columns, name), path)
