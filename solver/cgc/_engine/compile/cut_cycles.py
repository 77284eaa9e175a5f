"""Where a cycle through unknown functions begins."""

from dataclasses import replace

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._diagram.system import Slack, System
from cgc._engine.compile.runs import Segment
from cgc._engine.compile.substitution import Substitution


def open_cycles(system: System, segments: list[Segment]) -> tuple[System, list[Segment]]:
    """The most observed variable of such a cycle is its input: exact where observed, unless it
    was given a noise. The cycle then closes on it with a slack that is learned.

    Were the input noisy and the cycle exact, any pair of mutually inverse functions would do, and
    the evidence would pick the simplest and call the data noise.
    """
    cells = {name: sum(s.seen(name).sum() for s in segments) for name in system.scalars}
    expand = Substitution(system, (), sorted(cells, key=lambda name: -cells[name]))
    cut = {system.scalars[name].node for name in expand.kept}
    inputs = {
        name: replace(scalar, slacks=(Slack(scalar.node, None),))
        for name, scalar in system.scalars.items()
        if scalar.node in cut and scalar.definition is not None and not scalar.slacks
        if cells[name] and calls(expand(scalar.definition))
        if all(segment.noises[name] is None for segment in segments)
    }
    exact = dict.fromkeys(inputs, Noise(sd=0))
    inputs = {name: replace(scalar, noise=exact[name]) for name, scalar in inputs.items()}
    segments = [replace(segment, noises=segment.noises | exact) for segment in segments]
    return replace(system, scalars=system.scalars | inputs), segments
