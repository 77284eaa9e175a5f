"""solution.cgc: a diagram, its tables, and the estimate. Error bands are recomputed from these."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cgc._atomic import FilePath
from cgc._diagram.flatten import flatten
from cgc._diagram.storage import read_document, validate_diagram
from cgc._engine.bases.basis import Basis, FunctionEstimate, Representers
from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.nodal.functionals import NodalFunctionals
from cgc._engine.bases.nodal.kd_tree import Tree
from cgc._engine.bases.nodal.sparsity import Pattern
from cgc._engine.bases.portable import Cuts
from cgc._engine.bases.splines import Splines
from cgc._engine.compile.compiled_problem import CompiledProblem, prepare
from cgc._engine.compile.problem import HyperparameterId, ProcessId
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.composition_estimate import as_composition
from cgc._engine.step.estimate import Estimate
from cgc._errors import InputError
from cgc._kernels.covariance import Site
from cgc._kernels.kernel import build_kernel
from cgc._solution.job import Job, Timing, bind
from cgc._solution.solution import Solution
from cgc._tables.binding import embed, load_tables


def dump(job: Job, estimate: Estimate, timing: Timing) -> str:
    state, hyperparameters = estimate.state, estimate.hyperparameters
    latents: dict[str, dict[str, list[float]]] = {}
    for block in estimate.compiled.problem.blocks:
        assert block.table is not None
        for name, places in block.latents.items():
            column = latents.setdefault(block.table, {}).setdefault(
                name, [0.0] * job.observations[block.table].rows
            )
            for row, value in zip(block.rows.tolist(), state.latents[places].tolist(), strict=True):
                column[row] = value
    content = {
        "format": "cgc-solution",
        "version": 1,
        "diagram": embed(job.diagram, job.tables).model_dump(mode="json"),
        "converged": estimate.converged,
        "resolved": estimate.resolved,
        "seconds": timing.seconds,
        "iterations": timing.iterations,
        "kernels": {name: kernel.text() for name, kernel in hyperparameters.kernels.items()},
        "offsets": hyperparameters.offsets,
        "settings": _dump_values(hyperparameters.values),
        "doubts": [_dump_values(values) for values in estimate.hyperparameter_draws],
        "grids": [[*key, grid.tolist()] for key, grid in estimate.grids.items()],
        "constants": dict(zip(job.system.constants, state.constants.tolist(), strict=True)),
        "latents": latents,
        "functions": [
            process._asdict() | _dump_curve(function)
            for process, function in state.functions.items()
        ],
    }
    return json.dumps(content, ensure_ascii=False) + "\n"


def _dump_values(values: dict[HyperparameterId, float]) -> list[list[Any]]:
    return [[*key, float(value)] for key, value in values.items()]


def _load_values(saved: list[list[Any]]) -> dict[HyperparameterId, float]:
    return {HyperparameterId(*key): float(value) for *key, value in saved}


def _dump_curve(function: FunctionEstimate) -> dict[str, Any]:
    if isinstance(function.basis, Splines):
        return {
            "mean": function.mean,
            "grid": function.basis.grid.tolist(),
            "degree": function.basis.degree,
            "repeats": function.basis.repeats,
            "weights": function.weights.tolist(),
        }
    if isinstance(function.basis, Nodal):
        tree = function.basis.pattern.tree
        return {
            "mean": function.mean,
            "knots": _dump_sites(function.basis.knots.sites),
            "scale": tree.scale.tolist(),
            "axes": tree.whole.axes.tolist(),
            "cuts": tree.whole.places.tolist(),
            "neighbours": function.basis.pattern.near,
            "nugget": function.basis.prior.nugget,
            "weights": function.weights.tolist(),
        }
    span, weights = function.representers()
    return {"mean": function.mean, "centres": _dump_sites(span.sites), "weights": weights.tolist()}


def _dump_sites(sites: Sequence[Site]) -> list[dict[str, Any]]:
    return [{"points": site.points.tolist(), "orders": site.orders} for site in sites]


def solution_file(path: FilePath) -> Path:
    return Path(path, "solution.cgc") if os.path.isdir(path) else Path(path)


def load_solution(path: FilePath) -> Solution:
    """The solution in a solution.cgc, or in the folder that holds one."""
    path = solution_file(path)
    content = read_document(path)
    if content["format"] != "cgc-solution":
        raise InputError(
            "this is a diagram, not a solution; solve it, and use solution.cgc", str(path)
        )
    diagram, tables = load_tables(validate_diagram(content.get("diagram"), str(path)))
    job = bind(diagram, flatten(diagram, solved=True), tables)
    compiled = prepare(job.system, job.observations, job.noises)
    try:
        estimate = as_composition(_estimate(content, compiled, diagram.options.route))
        return Solution(
            job, estimate, Timing(float(content["seconds"]), int(content["iterations"]), True)
        )
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the solution is damaged ({error}); solve its diagram again", str(path)
        ) from None


def _estimate(content: dict[str, Any], compiled: CompiledProblem, route: str) -> Estimate:
    system = compiled.system
    hyperparameters = Hyperparameters(
        _load_values(content["settings"]),
        {
            n: build_kernel(content["kernels"][n], len(f.inputs))
            for n, f in system.functions.items()
        },
        {name: float(content["offsets"][name]) for name in system.functions},
    )
    latents = np.zeros(compiled.problem.latents)
    for block in compiled.problem.blocks:
        for name, places in block.latents.items():
            latents[places] = np.array(content["latents"][block.table][name], float)[block.rows]
    saved = {ProcessId(f["function"], f["component"], f["run"]): f for f in content["functions"]}
    functions = {
        process: _load_curve(saved[process], hyperparameters, compiled)
        for process in compiled.processes()
    }
    constants = np.array([content["constants"][name] for name in system.constants], float)
    grids = {(clock, run): np.array(grid, float) for clock, run, grid in content["grids"]}
    return Estimate(
        compiled,
        {key: grids[key] for key in compiled.first_grids()},
        State(constants, latents, functions),
        hyperparameters,
        route,
        converged=bool(content["converged"]),
        resolved=bool(content["resolved"]),
        hyperparameter_draws=tuple(map(_load_values, content["doubts"])),
    )


def _load_curve(
    saved: dict[str, Any], hyperparameters: Hyperparameters, compiled: CompiledProblem
) -> FunctionEstimate:
    basis = _load_basis(
        saved, hyperparameters, len(compiled.system.functions[saved["function"]].inputs)
    )
    return FunctionEstimate(
        basis, np.array(saved["weights"], float).reshape(basis.size), float(saved["mean"])
    )


def _load_basis(saved: dict[str, Any], hyperparameters: Hyperparameters, inputs: int) -> Basis:
    if "grid" in saved:
        return Splines(np.array(saved["grid"], float), int(saved["degree"]), int(saved["repeats"]))
    covariance = hyperparameters.covariance(saved["function"])
    if "knots" not in saved:
        return Representers(covariance, _load_sites(saved["centres"], inputs))
    sites, axes = _load_sites(saved["knots"], inputs), np.array(saved["axes"], int)
    cuts = Cuts(axes, np.array(saved["cuts"], float).reshape(2 ** len(axes).bit_length() - 1))
    tree = Tree(np.array(saved["scale"], float).reshape(inputs), cuts)
    pattern = Pattern(NodalFunctionals(sites), tree, int(saved["neighbours"]))
    return Nodal(covariance, pattern, float(saved["nugget"]), sites)


def _load_sites(saved: list[dict[str, Any]], inputs: int) -> list[Site]:
    return [
        Site(
            np.array(site["points"], float).reshape(-1, inputs),
            tuple(tuple(np.array(o, int).reshape(inputs).tolist()) for o in site["orders"]),
        )
        for site in saved
    ]
