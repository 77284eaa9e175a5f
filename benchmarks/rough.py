"""Rough fields by the sparse route, at growing sizes."""

import numpy as np
import problems
from harness import alone, table, timed, waited

import cgc

MAP = "unknown f(x, y)\nz = f\n"
TRUE_SETTINGS = "z: noise = 0.03\nf: kernel = matern32(length=0.1, amplitude=1), mean = 0"
ELLIPTIC = """
unknown u(x, y)
-laplacian(u) + u^3 = f
u, f: noise = 0
u: kernel = matern92(length=0.3, amplitude=1), mean = 0
"""


def survey(rows: int) -> tuple[problems.Columns, np.ndarray, np.ndarray]:
    """Noisy cells of a field, some new points, and the field there."""
    rng, field = np.random.default_rng(1), problems.matern(0, 0.1)
    new, (x, y) = rng.random((2, 2000)), rng.random((2, rows))
    return {"x": x, "y": y, "z": field(x, y) + 0.03 * rng.standard_normal(rows)}, new, field(*new)


def scored(found: np.ndarray, sd: np.ndarray, truth: np.ndarray) -> list[str]:
    return [f"{problems.rms(found, truth):.3g}", f"{np.mean(abs(found - truth) < 1.96 * sd):.1%}"]


def mapped(rows: int, settings: str) -> tuple[str, float, list[str]]:
    data, new, truth = survey(rows)
    solution = cgc.solve(cgc.parse(MAP + settings), data)
    seconds, f = waited(solution), solution.functions["f"]
    return solution.route, seconds, scored(f(*new), f.sd(*new), truth)


def peer(rows: int) -> tuple[str, float, list[str]]:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    data, new, truth = survey(rows)
    model = GaussianProcessRegressor(kernels.Matern(0.1, nu=1.5), alpha=0.03**2, optimizer=None)
    points = np.column_stack([data["x"], data["y"]])
    seconds = timed(lambda: model.fit(points, data["z"]).predict(points, return_std=True))[1]
    return "scikit-learn", seconds, scored(*model.predict(new.T, return_std=True), truth)


def elliptic(points: int) -> tuple[str, float, list[str]]:
    edge = int(4 * np.sqrt(points))
    tables = problems.elliptic(0, points - edge, edge)
    truth = tables.pop("truth")
    solution = cgc.solve(cgc.parse(ELLIPTIC), tables)
    seconds, u, new = waited(solution), solution.functions["u"], (truth["x"], truth["y"])
    return solution.route, seconds, scored(u(*new), u.sd(*new), truth["u"])


def main() -> None:
    cases = [
        ("map", peer, 10_000),
        *(("map", mapped, rows, TRUE_SETTINGS) for rows in (10_000, 40_000, 160_000)),
        *(("map, no settings", mapped, rows, "") for rows in (10_000, 40_000)),
        *(("elliptic, Matérn 9/2", elliptic, points) for points in (10_000, 40_000)),
    ]
    results = ((name, given[0], *alone(work, *given)) for name, work, *given in cases)
    rows = (
        [name, f"{size:,}", route, f"{seconds:.1f} s", f"{memory:.0f} MB", *scores]
        for name, size, (route, seconds, scores), memory in results
    )
    table("Rough fields", ["", "points", "by", "time", "memory", "RMS", "inside the bands"], rows)


if __name__ == "__main__":
    main()
