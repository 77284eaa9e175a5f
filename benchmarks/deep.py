"""Compositions beside their peers: `python benchmarks/deep.py [--data FOLDER]`.

The folder holds oil_flow/3Class.mat. The ridge function is compared with scikit-learn.
"""

import argparse
import warnings
from pathlib import Path
from time import perf_counter

import numpy as np
import problems
from deep_samples import numbered, spirals
from scipy.io import loadmat
from scipy.spatial import KDTree
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import cgc

AUTOENCODER = """
unknown function g
unknown f(z)
z = g(x) ; slack = learn
x == f
x, f: size = 12
z: size = 2
"""


def ridge() -> None:
    tables = problems.ridge(0)
    train, test = (np.column_stack(list(tables[name].values())) for name in ("train", "truth"))
    solution = cgc.solve(cgc.parse("unknown g(x1, …, x10), f(g)\ny = f"), tables["train"])
    ours = solution.evaluate(numbered("x", test[:, :-1]))["y"]
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(10)) + kernels.WhiteKernel(1e-2)
    started = perf_counter()
    with warnings.catch_warnings(action="ignore"):
        peer = GaussianProcessRegressor(kernel, normalize_y=True).fit(train[:, :-1], train[:, -1])
    theirs = perf_counter() - started, peer.predict(test[:, :-1])
    for name, (seconds, found) in {"cgc": (solution.seconds, ours), "scikit-learn": theirs}.items():
        error = np.linalg.norm(found - test[:, -1]) / np.linalg.norm(test[:, -1])
        print(f"ridge, {name}: error {error:.2%} in {seconds:.1f} s")


def two_spirals() -> None:
    train, test = spirals(80, 0), spirals(400, 1)
    second = test.pop("arm") == "second"

    def margin(solution: cgc.Solution) -> np.ndarray:
        found = solution.evaluate(test)
        return found["arm_2"] - found["arm_1"]

    for sample in ("resnet", "resnet-regularised"):
        solution, moves = cgc.solve(sample, train), []
        for seed in range(3):
            shifts = 0.01 * np.random.default_rng(seed).standard_normal((2, 80))
            moved = {name: train[name] + shift for name, shift in zip(test, shifts, strict=True)}
            moves.append(margin(cgc.solve(sample, train | moved)) - margin(solution))
        print(
            f"spirals, {sample}: {np.mean((margin(solution) > 0) == second):.1%} right in"
            f" {solution.seconds:.1f} s; moves {np.sqrt(np.mean(np.square(moves))):.3f} RMS"
            " when the points move 0.01"
        )


def oil_flow(folder: Path) -> None:
    arrays = loadmat(folder / "oil_flow" / "3Class.mat")
    x, labels = arrays["DataTrn"], arrays["DataTrnLbls"].argmax(axis=1)

    def errors(points: np.ndarray) -> int:
        return int((labels[KDTree(points).query(points, 2)[1][:, 1]] != labels).sum())

    principal = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    print(f"oil flow, PCA: {errors(principal.U[:, :2] * principal.S[:2])} neighbour errors")
    solution = cgc.solve(cgc.parse(AUTOENCODER), numbered("x_", x))
    table = solution.tables["data"]
    print(
        f"oil flow, cgc: {errors(np.c_[table['z_1'], table['z_2']])} neighbour errors,"
        f" {solution.status} in {solution.seconds:.0f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data")
    folder = parser.parse_args().data
    ridge()
    two_spirals()
    if folder:
        oil_flow(folder)
