"""The engine's part of solution.cgc. Error bands are recomputed from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cgc._engine.bases.registry import dump_function, load_function
from cgc._engine.checks.check import Verdict
from cgc._engine.compile.compiled_problem import CompiledProblem, with_between
from cgc._engine.compile.composition_structure import find_composition
from cgc._engine.compile.problem import HyperparameterId, ProcessId
from cgc._engine.compile.relations import with_distances
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.meshes.registry import Meshes
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.strategies.plan import Outcome
from cgc._engine.strategies.rivals import Rival
from cgc._kernels.kernel import build_kernel

_VERDICT = ("check", "passed", "text", "element", "table", "rows")


def dump_outcome(outcome: Outcome) -> dict[str, Any]:
    estimate = outcome.estimate
    state, hyperparameters = estimate.state, estimate.hyperparameters
    return {
        "converged": estimate.converged,
        "stop": estimate.stop.value,
        "resolved": estimate.resolved,
        "plan": {"traits": outcome.traits, "stages": outcome.stages},
        "checks": [{key: getattr(v, key) for key in _VERDICT} for v in outcome.verdicts],
        "rivals": outcome.rivals,
        "between": estimate.compiled.preferred,
        "distances": estimate.compiled.distances,
        "kernels": {name: kernel.text() for name, kernel in hyperparameters.kernels.items()},
        "offsets": hyperparameters.offsets,
        "settings": _dump_values(hyperparameters.values),
        "doubts": [_dump_values(values) for values in estimate.hyperparameter_draws],
        **estimate.meshes.dump(),
        "constants": dict(
            zip(estimate.compiled.system.constants, state.constants.tolist(), strict=True)
        ),
        "latents": _dump_latents(estimate),
        "offsets of groups": state.latents[estimate.compiled.problem.offset_places].tolist(),
        "functions": [p._asdict() | dump_function(f) for p, f in state.functions.items()],
    }


def load_outcome(saved: Mapping[str, Any], compiled: CompiledProblem, route: str) -> Outcome:
    """A file of the first release lacks some keys. One that is damaged raises
    a built-in error."""
    compiled = with_between(compiled, saved.get("between", {}))
    compiled = with_distances(compiled, saved.get("distances", {}))
    functions = compiled.system.functions
    hyperparameters = Hyperparameters(
        _load_values(saved["settings"]),
        {
            name: build_kernel(saved["kernels"][name], len(f.inputs))
            for name, f in functions.items()
        },
        {name: float(saved["offsets"][name]) for name in functions},
    )
    estimate = Estimate(
        compiled,
        Meshes.load(saved, compiled),
        _load_state(saved, compiled, hyperparameters),
        hyperparameters,
        route,
        composition=find_composition(compiled),
        stop=Stop.CONVERGED if saved["converged"] else Stop(saved.get("stop", Stop.LIMIT)),
        resolved=bool(saved["resolved"]),
        hyperparameter_draws=tuple(map(_load_values, saved["doubts"])),
    )
    plan = saved.get("plan", {"traits": (), "stages": {}})
    verdicts = [Verdict(**v | {"rows": tuple(v["rows"])}) for v in saved.get("checks", [])]
    rivals = tuple(Rival(dict(values), float(excess)) for values, excess in saved.get("rivals", []))
    return Outcome(estimate, tuple(plan["traits"]), dict(plan["stages"]), tuple(verdicts), rivals)


def _dump_values(values: dict[HyperparameterId, float]) -> list[list[Any]]:
    return [[*key, float(value)] for key, value in values.items()]


def _load_values(saved: list[list[Any]]) -> dict[HyperparameterId, float]:
    return {HyperparameterId(*key): float(value) for *key, value in saved}


def _dump_latents(estimate: Estimate) -> dict[str, dict[str, list[float]]]:
    """By table and name, with 0 in the rows where it is no latent."""
    columns: dict[str, dict[str, np.ndarray]] = {}
    for block in estimate.compiled.problem.blocks:
        rows = sum(len(s.rows) for s in estimate.compiled.segments if s.table == block.table)
        for name, places in block.latents.items():
            column = columns.setdefault(str(block.table), {}).setdefault(name, np.zeros(rows))
            column[block.rows] = estimate.state.latents[places]
    return {table: {n: c.tolist() for n, c in own.items()} for table, own in columns.items()}


def _load_state(
    saved: Mapping[str, Any], compiled: CompiledProblem, hyperparameters: Hyperparameters
) -> State:
    system, latents = compiled.system, np.zeros(compiled.problem.latents)
    for block in compiled.problem.blocks:
        for name, places in block.latents.items():
            latents[places] = np.array(saved["latents"][block.table][name], float)[block.rows]
    latents[compiled.problem.offset_places] = saved.get("offsets of groups", [])
    found = {ProcessId(f["function"], f["component"], f["run"]): f for f in saved["functions"]}
    functions = {
        p: load_function(
            found[p],
            hyperparameters.covariance(p.function),
            len(system.functions[p.function].inputs),
        )
        for p in compiled.processes()
    }
    constants = np.array([saved["constants"][name] for name in system.constants], float)
    return State(constants, latents, functions)
