"""Plain regression with nothing tuned, beside scikit-learn's. --data adds mcycle."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import problems
from harness import data_folder, table, timed, waited
from sklearn import datasets
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import cgc


def compare(name: str, points: np.ndarray, y: np.ndarray, folds: int = 5) -> list[str]:
    """RMS errors on held-out fifths, and the mean time to learn and to give the bands."""
    names = [f"x{k + 1}" for k in range(points.shape[1])]
    model = cgc.parse(f"unknown f({', '.join(names)})\ny = f")
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(len(names))) + kernels.WhiteKernel(0.1)
    fold = np.random.default_rng(0).permutation(len(y)) % 5
    predicted, seconds = np.zeros((2, len(y))), np.zeros(2)
    for held in (fold == k for k in range(folds)):
        solution = cgc.solve(model, dict(zip(names, points[~held].T, strict=True), y=y[~held]))
        own_seconds = waited(solution)
        with warnings.catch_warnings(action="ignore"):
            regressor = GaussianProcessRegressor(kernel, normalize_y=True)
            peer, peer_seconds = timed(partial(regressor.fit, scaled[~held], y[~held]))
            peer_seconds += timed(partial(peer.predict, scaled[~held], return_std=True))[1]
        predicted[:, held] = solution.functions["f"](*points[held].T), peer.predict(scaled[held])
        seconds += np.array([own_seconds, peer_seconds]) / folds
    errors = [f"{problems.rms(row[fold < folds], y[fold < folds]):.4g}" for row in predicted]
    size = f"{np.sum(fold > 0)} × {len(names)}"
    return [name, size, *errors, f"{seconds[0]:.2f} s", f"{seconds[1] / seconds[0]:.1f}×"]


def main(folder: Path | None) -> None:
    rng = np.random.default_rng(0)
    line, square = rng.uniform(0, 10, (2500, 1)), rng.random((2500, 2))
    noise = 0.1 * rng.standard_normal(2500)
    cases = [
        ("diabetes", *datasets.load_diabetes(return_X_y=True)),
        ("Friedman 1", *datasets.make_friedman1(400, noise=1, random_state=0)),
        ("Friedman 2", *datasets.make_friedman2(300, noise=50, random_state=0)),
        ("Friedman 3", *datasets.make_friedman3(300, noise=0.1, random_state=0)),
        ("sine", line, np.sin(3 * line[:, 0]) + noise, 1),
        ("surface", square, np.sin(6 * square[:, 0]) * square[:, 1] + noise, 1),
        ("Friedman 1", *datasets.make_friedman1(2500, 5, noise=1, random_state=0), 1),
    ]
    if folder:
        crash = cgc.read_table(folder / "mcycle" / "mcycle.csv")
        cases.insert(0, ("mcycle", crash["times"][:, None], crash["accel"]))
    header = ["data", "size", "held-out RMS", "scikit-learn's", "time", "faster by"]
    table("Regression", header, (compare(*case) for case in cases))


if __name__ == "__main__":
    main(data_folder(__doc__))
