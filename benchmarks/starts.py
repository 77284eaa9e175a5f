"""Sines and peaks with no guesses, in seeded units, beside lmfit's own guesses."""

import operator
import warnings
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from harness import table, timed
from scipy.optimize import least_squares

import cgc

SEEDS = 8
"""For each family and number of components."""
REACHED = 4.0
"""A fit reaches the reference if its χ² is at most so much higher."""


class Case(NamedTuple):
    text: str
    x: np.ndarray
    y: np.ndarray
    reference: float
    """The sum of squares at the minimum that SciPy finds from the truth."""

    def is_reached(self, fitted: np.ndarray) -> bool:
        return bool(np.sum((fitted - self.y) ** 2) <= self.reference * (1 + REACHED / len(self.y)))


def measured(
    text: str,
    curve: Callable[[np.ndarray], np.ndarray],
    truth: np.ndarray,
    x: np.ndarray,
    noise: float,
    rng: np.random.Generator,
) -> Case:
    """`curve` and `x` are of order 1, and the case has them in other units."""
    y = curve(truth) + noise * rng.standard_normal(len(x))
    least = 2 * least_squares(lambda p: curve(p) - y, truth, x_scale="jac").cost
    along, up = 10 ** rng.uniform(-6, 6, 2)
    return Case(text, x * along, y * up, least * up**2)


def rows_of(rng: np.random.Generator) -> np.ndarray:
    """Even, or in one case of four at random."""
    rows = int(rng.integers(200, 600))
    return np.sort(rng.random(rows)) if rng.random() < 0.25 else np.linspace(0, 1, rows)


def apart(draw: Callable[[], np.ndarray], gap: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    while (np.diff(values := np.sort(draw())) < gap(values)).any():
        pass
    return values


def sines(count: int, seed: int, damped: bool) -> Case:
    """From 2 cycles to 0.8 of Nyquist's limit, at least 2 cycles apart, in 2 to 30 % noise."""
    rng = np.random.default_rng([count, seed, damped])
    x = rows_of(rng)
    cycles = apart(lambda: 2 * (0.2 * len(x)) ** rng.random(count), lambda _: np.array(2.0))
    sizes, phases = rng.uniform(0.2, 1, count), rng.uniform(-np.pi, np.pi, count)
    rates = rng.uniform(0.5, 6, count)
    truth = np.array([rng.normal(0, 2), *sizes, *cycles, *phases, *rates[: count * damped]])

    def curve(p: np.ndarray) -> np.ndarray:
        a, f, phase, *rate = p[1:].reshape(-1, count, 1)
        fading = np.exp(-rate[0] * x) if damped else 1
        return p[0] + np.sum(a * fading * np.sin(2 * np.pi * f * x + phase), axis=0)

    wave = rng.choice(["sin(2*pi*f#*x + p#)", "cos(f#*x - p#)", "sin(2*pi*(x - p#)/f#)"])
    decay = rng.choice(["*exp(-k#*x)", "*exp(-x/k#)"]) if damped else ""
    names = f"a#, f#{rng.choice(['', ' > 0'])}, p#" + f", k#{rng.choice(['', ' > 0'])}" * damped
    noise = sizes.max() * 0.02 * 15 ** rng.random() / (1 + damped)
    return measured(
        written("c", "c", names, f"a#{decay}*{wave}", count), curve, truth, x, noise, rng
    )


def peaks(count: int, seed: int, lorentzian: bool) -> Case:
    """On a sloping baseline, 0.6 to 5 % of the record wide, and no closer than the sum of their
    widths, in noise of 2 to 20 % of the lowest."""
    rng = np.random.default_rng([count, seed, 2 + lorentzian])
    x = rows_of(rng)
    widths, heights = 0.006 * 8 ** rng.random(count), rng.uniform(0.15, 1, count)
    centres = apart(lambda: rng.uniform(0.08, 0.92, count), lambda _: widths[1:] + widths[:-1])
    truth = np.array([rng.uniform(0, 3), rng.normal(0, 0.3), *heights, *centres, *widths])

    def curve(p: np.ndarray) -> np.ndarray:
        a, c, w = p[2:].reshape(3, count, 1)
        z = ((x - c) / w) ** 2
        return p[0] + p[1] * x + np.sum(a / (1 + z) if lorentzian else a * np.exp(-z / 2), axis=0)

    shape = rng.choice(
        ["a#/(1 + ((x - c#)/w#)^2)", "a#*w#/pi/((x - c#)^2 + w#^2)"]
        if lorentzian
        else ["a#*exp(-(x - c#)^2/(2*w#^2))", "a#/w#*exp(-0.5*((c# - x)/w#)^2)"]
    )
    names = f"a#{rng.choice(['', ' > 0'])}, c#, w#{rng.choice(['', ' > 0'])}"
    text, noise = written("b, s", "b + s*x", names, shape, count), 0.02 * 10 ** rng.random()
    origin = rng.choice([0, -0.5, 3, 100])
    return measured(text, curve, truth, x + origin, noise * heights.min(), rng)


def written(constants: str, base: str, names: str, term: str, count: int) -> str:
    numbers = [str(k + 1) for k in range(count)]
    declared = ", ".join([constants, *(names.replace("#", k) for k in numbers)])
    return f"unknown {declared}\ny = " + " + ".join(
        [base, *(term.replace("#", k) for k in numbers)]
    )


def ours(case: Case) -> tuple[bool, bool]:
    """Whether it reached the reference, and whether it claims to have."""
    solution = cgc.solve(cgc.parse(case.text), {"x": case.x, "y": case.y})
    return case.is_reached(solution.tables["data"]["y"]), solution.status == "converged"


def theirs(case: Case, family: str, count: int) -> tuple[bool, bool]:
    """Each component is guessed from what the fit of the earlier ones leaves. lmfit has no damped
    sine, so that is its sine times a decay that starts at the length of the record."""
    from lmfit import Model, models

    x, y, left = case.x, case.y, case.y
    parts = [models.ConstantModel() if "sines" in family else models.LinearModel()]
    kind = {"Gaussian": models.GaussianModel, "Lorentzian": models.LorentzianModel}.get(
        family.split()[0], models.SineModel
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            result = parts[0].fit(y, parts[0].guess(y, x=x), x=x)
            for k in range(count):
                left, part = y - result.best_fit, kind(prefix=f"m{k}_")
                guesses = result.params + part.guess(left, x=x)
                if "damped" in family:
                    part *= Model(lambda x, life: np.exp(-x / life), prefix=f"m{k}_")
                    guesses.add(f"m{k}_life", np.ptp(x), min=0)
                parts.append(part)
                result = reduce(operator.add, parts).fit(y, guesses, x=x, max_nfev=2000)
        except ValueError:
            return False, False
    return case.is_reached(result.best_fit), bool(result.success)


FAMILIES = {
    "sines": (partial(sines, damped=False), 3),
    "damped sines": (partial(sines, damped=True), 3),
    "Gaussian peaks": (partial(peaks, lorentzian=False), 5),
    "Lorentzian peaks": (partial(peaks, lorentzian=True), 5),
}


def rows() -> Iterator[list[object]]:
    for family, (make, most) in FAMILIES.items():
        cases = [(make(n, seed), n) for n in range(1, most + 1) for seed in range(SEEDS)]
        row: list[object] = [f"1 to {most} {family}", len(cases)]
        for found in (
            [timed(partial(ours, case)) for case, _ in cases],
            [timed(partial(theirs, case, family, count)) for case, count in cases],
        ):
            reached, claimed = np.array([result for result, _ in found]).T
            seconds = np.median([seconds for _, seconds in found])
            row += [reached.sum(), (claimed & ~reached).sum(), f"{seconds:.2f} s"]
        yield row


if __name__ == "__main__":
    columns = ["reached", "wrong and converged", "median time"]
    header = ["", "cases", *columns, *(f"lmfit: {column}" for column in columns)]
    table("Sines and peaks with no guesses; the aim is 97 %, and none wrong", header, rows())
