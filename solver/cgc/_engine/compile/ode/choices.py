"""What was decided about a record without the user's word, in sentences."""

from collections.abc import Iterator

from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.inputs import input_samples
from cgc._engine.compile.ode.relative_noise import PreferredNoise
from cgc._words import listed

_BETWEEN = {
    "hold": "is held from each row to the next",
    "linear": "runs straight from row to row",
    "smooth": "follows a smooth curve between rows",
}


def choices(compiled: CompiledProblem) -> Iterator[str]:
    system = compiled.system
    for name, way in compiled.preferred.items():
        yield f"{name} {_BETWEEN[way]}, which the data decisively prefer."
    if compiled.distances:
        yield (
            "An implicit equation could be made 0 = 0, so the distances of the rows from its curve"
            " were fitted instead, with each column in units of its spread."
        )
    for dynamics in (each for each in compiled.dynamics if not each.shifts):
        for name in (name for name in dynamics.inputs if not system.scalars[name].between):
            runs = (
                input_samples(system, compiled.run(run), dynamics.clock, name)
                for run in compiled.runs
            )
            ways = dict.fromkeys(
                _BETWEEN[way] for _, values, way in runs if values.min() < values.max()
            )
            if ways:
                yield f"{name} {' or, in other runs, '.join(ways)}. Set its `between` to choose."
    for name, scalar in system.scalars.items():
        if isinstance(scalar.noise, PreferredNoise):
            yield (
                f"The noise of {name} is a share of its value, which the data decisively prefer."
                " Set its `noise` to choose."
            )
    exact = [
        name
        for name, scalar in system.scalars.items()
        if scalar.definition is not None and scalar.noise is None and compiled.dynamics
        if any(
            s.seen(name).any() and (noise := s.noises[name]) and noise.sd == 0
            for s in compiled.segments
        )
    ]
    if exact:
        yield f"The given values of {listed(exact, len(exact))} are taken as exact."
