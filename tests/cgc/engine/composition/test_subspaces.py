import numpy as np
import pytest
from models import sample_folder
from scipy.linalg import subspace_angles
from sklearn.decomposition import KernelPCA

import cgc

LINEAR = "unknown function g\nunknown f(z)\nx: size = 5\nz: size = 2\nf, g: kernel = linear\n"


def columns(stem, values):
    return {f"{stem}_{k}": column for k, column in enumerate(values.T, 1)}


def cloud(rows=100):
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.standard_normal((5, 5)))[0]
    return rng.standard_normal((rows, 5)) * [3, 2, 1, 0.5, 0.3] @ turn + [1, 2, -1, 0, 3]


def angle(a, b):
    return subspace_angles(a - a.mean(axis=0), b - b.mean(axis=0)).max()


@pytest.mark.parametrize(
    "equations", ["z = g(x)\nx == f", "z = g(x)\nx = f", "z = g(x) ; slack = 0.1\nx == f"]
)
def test_a_linear_autoencoder_is_principal_component_analysis(equations):
    x = cloud()
    solution = cgc.solve(cgc.parse(f"{LINEAR}f: size = 5\n{equations}"), columns("x", x))
    scores, _, axes = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    f, g = solution.functions["f"], solution.functions["g"]
    assert solution.status == "converged"
    assert subspace_angles((f([1, 0], [0, 1]) - f(0, 0)).T, axes[:2].T).max() < 1e-6
    assert angle(g(*x.T), scores[:, :2]) < 1e-6


def test_kernel_pca_spans_what_scikit_learn_finds():
    rings = cgc.read_table(sample_folder("kernel-pca") / "rings.csv")
    peer = KernelPCA(2, kernel="poly", degree=2, gamma=1, coef0=0)
    found = cgc.solve("kernel-pca").tables["rings"]
    wanted = peer.fit_transform(np.c_[rings["a"], rings["b"]])
    assert angle(np.c_[found["z_1"], found["z_2"]], wanted) < 1e-6


def test_the_active_subspace_of_a_linear_map_is_its_truncated_svd():
    rng = np.random.default_rng(1)
    matrix, x = rng.standard_normal((4, 5)), rng.standard_normal((60, 5))
    x = np.linalg.qr(x - x.mean(axis=0))[0] * np.sqrt(60)
    model = cgc.parse(f"{LINEAR}f: size = 4\nz = g(x)\ny = f\ny: noise = 0.01")
    solution = cgc.solve(model, columns("x", x) | columns("y", x @ matrix.T))
    f, g = solution.functions["f"], solution.functions["g"]
    left, sizes, right = np.linalg.svd(matrix)
    found = f(*g(*np.eye(5)).T) - f(*g(*np.zeros(5)))
    outputs, _, inputs = np.linalg.svd(found.T)
    assert subspace_angles(outputs[:, :2], left[:, :2]).max() < 1e-6
    assert subspace_angles(inputs[:2].T, right[:2].T).max() < 1e-6
    # The prior shrinks the singular values, by less than the noise's variance.
    assert np.abs(found.T - left[:, :2] * sizes[:2] @ right[:2]).max() < 1e-4


@pytest.mark.parametrize("prior", ["random z", ""])
def test_free_latents_unroll_a_curve(prior):
    along = np.linspace(0, 4.5, 60)
    x = np.c_[np.cos(along), np.sin(along), 0.1 * along]
    x += 0.01 * np.random.default_rng(0).standard_normal(x.shape)
    model = cgc.parse(f"{prior}\nunknown f(z)\nx = f\nf: size = 3")
    z = cgc.solve(model, columns("x", x)).tables["data"]["z"]
    assert abs(np.sign(np.diff(z)).sum()) == len(z) - 1


def test_the_autoencoder_finds_the_noise_and_keeps_narrow_bands():
    solution = cgc.solve("autoencoder")
    table = solution.tables["spectra"]
    misses = [table[f"f_{k}"] - table[f"x_{k}"] for k in range(1, 7)]
    assert solution.status == "converged" and not solution.warnings
    assert 0.005 < np.std(misses) < 0.012
    for name in ("z_1", "z_2"):
        assert np.median(table[f"{name}_sd"]) < 0.15 * table[name].std()


def test_nonlinear_pca_reconstructs_an_arc_that_no_line_does():
    table = cgc.solve("nonlinear-pca").tables["arc"]
    x, y = (np.c_[table[f"{name}_1"], table[f"{name}_2"]] for name in "xy")
    off_the_line = np.linalg.svd(x - x.mean(axis=0), compute_uv=False)[1]
    assert np.linalg.norm(x - y) < 0.15 * off_the_line
