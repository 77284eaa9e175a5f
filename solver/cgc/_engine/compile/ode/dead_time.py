"""Logged inputs at an earlier time, as in Q(t − θ).

A system holds them as `delayed` nodes, which have no value. On the rows and points of a run each
becomes a table of that run's own cells, read at t − θ.

A held input has no slope in θ at any single time. So where it stands for a stretch of time [a, b],
as at a collocation point, it is replaced by its mean there, (F(b − θ) − F(a − θ)) / (b − a), with
F its integral. That is continuous in θ, and its integral is right wherever the steps fall.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cgc._algebra.expression import (
    ZERO,
    Expr,
    apply,
    delayed,
    number,
    substitute,
    symbol,
    symbols,
    tabulated,
    walk,
)
from cgc._algebra.tabulated import Interpolant, Tabulated
from cgc._algebra.vocabulary import BUILT_IN, suggestion
from cgc._diagram.system import System
from cgc._engine.compile.ode.differences import step_clocks
from cgc._engine.compile.ode.inputs import input_samples, is_straight, smooth_curve
from cgc._engine.compile.runs import Segment, clocks, pooled
from cgc._engine.compile.substitution import Substitution
from cgc._errors import InputError

START, END = "stretch start", "stretch end"
"""The inputs that hold the ends of each point's stretch. Neighbours must share theirs exactly, or
a step on the border between them would count twice, or not at all."""
_BESIDE_A_STEP = 1e-3
"""Of the usual time between rows. A recovered delay is uncertain, so the band of a state jumps at
each delayed step. An interval this short around the step takes up that jump."""


class Logged(Interpolant):
    """The cells of an input in one run. Unlike a known table it is meant to be read beyond them."""

    @cached_property
    def pieces(self) -> Any:
        smooth = self.between == "smooth"
        return smooth_curve(self.inputs, self.values) if smooth else super().pieces


def delays(*formulas: Expr) -> list[Expr]:
    return [node for node in walk(formulas) if node.op == "delayed"]


def with_records(system: System, run: list[Segment], formula: Expr, means: bool = False) -> Expr:
    """The formula on the cells of a run. With `means`, it needs the inputs START and END."""
    found = {node: _read(system, run, node, means) for node in delays(formula)}
    return substitute([formula], found)[0] if found else formula


def logged_input(system: System, run: list[Segment], clock: str, name: str) -> Expr:
    """An input as a table of its clock."""
    return _read(system, run, delayed(symbol(name), symbol(clock), ZERO), False)


def on_run(system: System, run: list[Segment]) -> System:
    """The system as the rows of a run see it."""
    if not (found := {n: _read(system, run, n, False) for n in delays(*_formulas(system))}):
        return system
    scalars = {
        name: replace(s, definition=s.definition and substitute([s.definition], found)[0])
        for name, s in system.scalars.items()
    }
    equations = (
        replace(e, expression=substitute([e.expression], found)[0]) for e in system.equations
    )
    return replace(system, scalars=scalars, equations=tuple(equations))


def delayed_knots(
    system: System, run: list[Segment], formulas: list[Expr], known: Mapping[str, float]
) -> np.ndarray:
    """Where inputs jump or bend once they are delayed, if by numbers or by `known` constants."""
    knots = [np.zeros(0)]
    values = {symbol(name): number(value) for name, value in known.items()}
    for node in delays(*formulas):
        log, (delay,) = _logged(system, run, node), substitute(node.args[2:], values)
        if delay.op != "number" or len(log.inputs) < 2:
            continue
        if log.between == "hold":
            steps = log.inputs[1:][np.diff(log.values) != 0] + delay.data
            beside = _BESIDE_A_STEP * np.median(np.diff(log.inputs)) * bool(symbols(node.args[2]))
            knots += [steps - beside, steps + beside]
        else:
            knots.append((log.inputs if log.between == "linear" else log.inputs[:1]) + delay.data)
    return np.concatenate(knots)


def refuse_bad_delays(system: System, segments: list[Segment]) -> None:
    for jump in (j for j in system.jumps if delays(Substitution(system, ())(j.amount))):
        raise InputError("the amount of a jump cannot hold a delayed input", element=jump.element)
    for node in delays(*_formulas(system)):
        name, clock = node.args[0].data, node.args[1].data
        element, text = system.scalars[name].node, f"{name}({clock} - …)"
        # A difference equation may be written from its earliest step, as in y(k + 2) = u(k + 1).
        if (
            node.args[2].op == "number"
            and node.args[2].data < 0
            and clock not in step_clocks(system)
        ):
            ahead = f"{name}({clock} + {-node.args[2].data:g})"
            cause = f"{ahead} looks ahead: a dead time is subtracted, as in {name}({clock} - 2)"
            raise InputError(cause, element=element)
        if clock not in clocks(system):
            cause = f"{text} is a delayed input, which needs a differential equation in {clock}"
            raise InputError(cause, element=element)
        for run in dict.fromkeys(segment.run for segment in segments):
            own = [segment for segment in segments if segment.run == run]
            if not pooled(own, name).size:
                hint = "" if pooled(segments, name).size else suggestion(name, BUILT_IN)
                cause = (
                    f"{text} is a delayed input, so each run needs cells of {name}{hint}. If it is"
                    f" not logged, declare 'unknown {name}({clock})'"
                )
                raise InputError(cause, f"table {own[0].table}", element)
        if any((noise := s.noises[name]) and noise.sd != 0 for s in segments):
            cause = f"{text} is a delayed input, which is exact: remove the noise of {name}"
            raise InputError(cause, element=element)


def _formulas(system: System) -> list[Expr]:
    definitions = [s.definition for s in system.scalars.values() if s.definition is not None]
    return definitions + [equation.expression for equation in system.equations]


def _logged(system: System, run: list[Segment], node: Expr) -> Logged:
    name, clock = node.args[0].data, node.args[1].data
    times, values, between = input_samples(system, run, clock, name)
    return Logged(name, times, values, "linear" if is_straight(times, between) else between)


def _read(system: System, run: list[Segment], node: Expr, mean: bool) -> Expr:
    log, (_, clock, delay) = _logged(system, run, node), node.args
    if len(log.inputs) < 2:
        return number(0 if node.data else log.values[0])
    if node.data or not mean or log.between != "hold":
        return tabulated(Tabulated(log, node.data), clock - delay)
    # Less its first value, the input has an integral that is flat before the rows, as a table is.
    rises = log.values - log.values[0]
    areas = np.append(0, np.cumsum(rises[:-1] * np.diff(log.inputs)))
    within, last = Tabulated(Logged(log.name, log.inputs, areas, "linear")), float(log.inputs[-1])

    def integral(end: Expr) -> Expr:
        return tabulated(within, end - delay) + float(rises[-1]) * apply(
            "max", end - delay - last, 0
        )

    start, end = symbol(START), symbol(END)
    return float(log.values[0]) + (integral(end) - integral(start)) / (end - start)
