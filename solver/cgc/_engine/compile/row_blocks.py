"""Turn each table's part of the graph into residuals."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import ZERO, symbol, symbols, walk
from cgc._diagram.document import Noise
from cgc._diagram.system import Equation, Slack, System
from cgc._engine.compile.dulmage_mendelsohn import partition
from cgc._engine.compile.marginalise_noise import integrate_randoms
from cgc._engine.compile.ode.dead_time import on_run
from cgc._engine.compile.problem import (
    Block,
    HyperparameterId,
    Kind,
    NoiseSource,
    Problem,
    Residual,
)
from cgc._engine.compile.runs import Segment, law_inputs
from cgc._engine.compile.substitution import Substitution
from cgc._engine.linalg.group_by import grouped


def compile_problem(
    system: System,
    segments: list[Segment],
    per_run: frozenset[str],
    collocated: Collection[str],
    records: list[Segment],
) -> Problem:
    """The rows' blocks. Equations that are `collocated` hold on points of their own instead.
    Delayed inputs are read from the `records`."""
    blocks: list[Block] = []
    latents = 0
    for segment in segments:
        run = [each for each in records if each.run == segment.run]
        own = _without_trajectories(on_run(system, run), segment)
        for draft in _drafts(own, segment, collocated):
            for block in _by_structure(own, draft):
                width, rows = len(block.latents), len(block.rows)
                places = latents + np.arange(rows * width).reshape(rows, width)
                blocks.append(
                    replace(block, latents=dict(zip(block.latents, places.T, strict=True)))
                )
                latents += rows * width
    return Problem(system, tuple(blocks), latents, per_run)


def _without_trajectories(system: System, segment: Segment) -> System:
    """The system as a table of a law sees it."""
    inputs = law_inputs(system, [name for name in segment.values if segment.seen(name).any()])
    plain = {name: replace(system.scalars[name], definition=None) for name in inputs}
    return replace(system, scalars=system.scalars | plain) if inputs else system


def equation_sources(equation: Equation) -> tuple[NoiseSource, ...]:
    """Its slacks. An inequality has only those that are given: none is learned for it."""
    return _sources_of(tuple(s for s in equation.slacks if s.sd or not equation.inequality))


def _sources_of(slacks: tuple[Slack, ...]) -> tuple[NoiseSource, ...]:
    return tuple(
        NoiseSource(HyperparameterId("slack", s.element), s.sd) for s in slacks if s.sd != 0
    )


def _groups(flags: list[np.ndarray], rows: int) -> Iterator[np.ndarray]:
    """The rows that share each pattern of flags."""
    varying = [flag for flag in flags if flag.any() and not flag.all()]
    if not varying:
        yield np.arange(rows)
        return
    pattern = np.unique(np.packbits(np.array(varying).T, axis=1), axis=0, return_inverse=True)[1]
    yield from (places for _, places in grouped(pattern.ravel()))


def _drafts(system: System, segment: Segment, collocated: Collection[str]) -> Iterator[Block]:
    """A block for each pattern of exactly known scalars, with every residual that it could have."""
    order = sorted(system.scalars, key=lambda name: -segment.seen(name).sum())
    plain = Substitution(system, (), order)
    noises: dict[str, Noise] = {}
    for name, scalar in system.scalars.items():
        # Noise that is drawn as a blue arrow is the variable's noise: none is added to it.
        drawn = scalar.definition is not None and any(
            node.data in system.randoms
            for node in walk([plain(scalar.definition)], into_calls=False)
        )
        exact = scalar.definition is None or drawn
        noises[name] = segment.noises[name] or Noise(sd=0.0 if exact else None)
    exact_names = [n for n, noise in noises.items() if noise.sd == 0 and noise.column is None]
    decisive = [*exact_names, *plain.kept] if not system.randoms else list(system.scalars)
    decisive = [n for n in decisive if n in exact_names or not system.scalars[n].slacks]
    for rows in _groups([segment.seen(name) for name in decisive], len(segment.rows)):
        known = {n: segment.values[n][rows] for n in exact_names if segment.seen(n)[rows[0]]}
        yield _draft(system, segment, rows, known, noises, order, collocated)


def _draft(
    system: System,
    segment: Segment,
    rows: np.ndarray,
    known: dict[str, np.ndarray],
    noises: dict[str, Noise],
    order: list[str],
    collocated: Collection[str],
) -> Block:
    expand = Substitution(system, known, order)
    everywhere = np.arange(len(rows))
    residuals: list[Residual] = []
    free, cyclic = [], Substitution(system, known, order, relaxed=False).kept
    for name, scalar in system.scalars.items():
        seen = np.flatnonzero(segment.seen(name)[rows])
        if name in expand.kept and scalar.definition is not None:
            formula, slack = expand(scalar.definition), _sources_of(scalar.slacks)
            if name in known:
                given = Residual("measurement", scalar.node, name, formula, everywhere, known[name])
                residuals.append(replace(given, sources=slack))
            else:
                gap = formula - symbol(name)
                residuals.append(Residual("equation", scalar.node, name, gap, everywhere, 0, slack))
        if name not in known and seen.size:
            model = Residual("measurement", scalar.node, name, expand(symbol(name)), seen)
            residuals.append(_measured(model, noises[name], segment, rows[seen]))
        elif name in expand.kept - set(known) and (not scalar.slacks or name in cyclic):
            free.append(name)
    for equation in system.equations:
        if equation.element not in collocated:
            kind: Kind = "inequality" if equation.inequality else "equation"
            element, gap = equation.element, expand(equation.expression)
            residuals.append(
                Residual(kind, element, element, gap, everywhere, 0, equation_sources(equation))
            )
    latents = dict.fromkeys((n for n in system.scalars if n in expand.kept - set(known)), rows)
    outputs = {name: (expand(symbol(name)), ZERO) for name in [*system.scalars, *system.randoms]}
    place = segment.table, segment.rows[rows], segment.run
    return Block(*place, known, tuple(residuals), latents, free=tuple(free), outputs=outputs)


def _measured(model: Residual, noise: Noise, segment: Segment, cells: np.ndarray) -> Residual:
    """With some cells of a segment as its targets, and their noise."""
    name = model.subject
    return replace(
        model,
        target=segment.values[name][cells],
        sources=noise_sources(name, segment.table, noise),
        noise=noise,
        deviations=segment.deviations[name][cells] if noise.column else 0.0,
        trials=segment.trials[name][cells] if name in segment.trials else 1.0,
        censored=segment.censored[name][cells] if name in segment.censored else 0,
    )


def noise_sources(name: str, table: str, noise: Noise) -> tuple[NoiseSource, ...]:
    if noise.column or noise.is_discrete:
        return ()
    own = NoiseSource(HyperparameterId("noise", name, table), noise.sd)
    floor = NoiseSource(HyperparameterId("floor", name, table), noise.floor)
    return (own,) if noise.floor == 0 else (own, floor)


def _by_structure(system: System, draft: Block) -> Iterator[Block]:
    """Split a draft by which residuals constrain the model, and which only define a latent."""
    held = [[n for n in symbols(r.expression) if n in draft.latents] for r in draft.residuals]
    masks = [np.isin(np.arange(len(draft.rows)), r.rows) for r in draft.residuals]
    verdicts: dict[tuple[frozenset[str], frozenset[str]], list[np.ndarray]] = {}
    counted = [k for k, r in enumerate(draft.residuals) if held[k] and r.kind != "inequality"]
    for rows in _groups([masks[k] for k in counted], len(draft.rows)):
        active = [held[k] for k in counted if masks[k][rows[0]]]
        surplus, loose = partition(active, draft.latents)
        fitted = frozenset(name for index in surplus for name in active[index])
        verdicts.setdefault((fitted, frozenset(loose)), []).append(rows)
    for (fitted, undetermined), parts in verdicts.items():
        part = draft.on(np.sort(np.concatenate(parts)))
        fit: list[Residual] = []
        defining: list[Residual] = []
        for residual in part.residuals:
            names = [n for n in symbols(residual.expression) if n in draft.latents]
            if undetermined.isdisjoint(names):
                (fit if fitted.issuperset(names) else defining).append(residual)
        block = replace(
            part,
            residuals=tuple(fit),
            defining=tuple(defining),
            latents={name: v for name, v in part.latents.items() if name not in undetermined},
            free=tuple(name for name in draft.free if name not in undetermined),
            outputs={
                name: output
                for name, output in draft.outputs.items()
                if undetermined.isdisjoint(symbols(output[0]))
            },
        )
        yield integrate_randoms(system, block) if system.randoms else block
