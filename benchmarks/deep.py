"""Compositions beside their peers. --data adds the oil flow, from oil_flow/3Class.mat."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import problems
from deep_samples import numbered, spirals
from harness import alone, data_folder, table, timed, waited
from scipy.io import loadmat
from scipy.spatial import KDTree

import cgc

AUTOENCODER = """
unknown function g
unknown f(z)
z = g(x) ; slack = learn
x == f
x, f: size = 12
z: size = 2
"""


def ridge() -> Iterator[list[str]]:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    tables = problems.ridge(0)
    train, test = (np.column_stack(list(tables[name].values())) for name in ("train", "truth"))

    def row(name: str, found: np.ndarray, seconds: float) -> list[str]:
        error = np.linalg.norm(found - test[:, -1]) / np.linalg.norm(test[:, -1])
        return [name, f"{100 * error:.2g} %", f"{seconds:.1f} s"]

    solution = cgc.solve(cgc.parse("unknown g(x1, …, x10), f(g)\ny = f"), tables["train"])
    seconds = waited(solution)
    yield row("f(g(x))", solution.evaluate(numbered("x", test[:, :-1]))["y"], seconds)
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(10)) + kernels.WhiteKernel(1e-2)
    peer = GaussianProcessRegressor(kernel, normalize_y=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds = timed(lambda: peer.fit(train[:, :-1], train[:, -1]))[1]
    yield row("scikit-learn's Gaussian process", peer.predict(test[:, :-1]), seconds)


def two_spirals() -> Iterator[list[str]]:
    train, test = spirals(80, 0), spirals(400, 1)
    second = test.pop("arm") == "second"

    def margin(solution: cgc.Solution) -> np.ndarray:
        found = solution.evaluate(test)
        return found["arm_2"] - found["arm_1"]

    for sample in ("resnet", "resnet-regularised"):
        solution, moves = cgc.solve(sample, train), []
        seconds = waited(solution)
        for seed in range(3):
            shifts = 0.01 * np.random.default_rng(seed).standard_normal((2, 80))
            moved = {name: train[name] + shift for name, shift in zip(test, shifts, strict=True)}
            moves.append(margin(cgc.solve(sample, train | moved)) - margin(solution))
        right, move = np.mean((margin(solution) > 0) == second), np.sqrt(np.mean(np.square(moves)))
        yield [f"`{sample}`", f"{100 * right:.1f} %", f"{move:.3f}", f"{seconds:.1f} s"]


def codes(x: np.ndarray) -> tuple[np.ndarray, str, float]:
    solution = cgc.solve(cgc.parse(AUTOENCODER), numbered("x_", x))
    seconds, found = waited(solution), solution.tables["data"]
    return np.c_[found["z_1"], found["z_2"]], solution.status, seconds


def oil_flow(folder: Path) -> Iterator[list[object]]:
    arrays = loadmat(folder / "oil_flow" / "3Class.mat")
    x, labels = arrays["DataTrn"], arrays["DataTrnLbls"].argmax(axis=1)

    def errors(points: np.ndarray) -> int:
        return int((labels[KDTree(points).query(points, 2)[1][:, 1]] != labels).sum())

    (points, status, seconds), memory = alone(codes, x)
    yield [f"autoencoder, {status}", errors(points), f"{seconds:.0f} s", f"{memory:.0f} MB"]
    scores, sizes, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    yield ["PCA", errors(scores[:, :2] * sizes[:2]), "", ""]


if __name__ == "__main__":
    folder = data_folder(__doc__)
    table("A ridge function of ten inputs", ["model", "test error", "time"], ridge())
    header = ["sample", "held-out points right", "RMS change when points move by 0.01", "time"]
    table("Two spirals", header, two_spirals())
    if folder:
        header = ["method", "nearest-neighbour errors", "time", "memory"]
        table("Oil flow in two dimensions", header, oil_flow(folder))
