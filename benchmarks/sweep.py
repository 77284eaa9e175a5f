"""Textbook systems in seeded units, with 5 % noise and no guesses, beside SciPy.

The reference is `least_squares` on `solve_ivp`, started at the truth. A fit reaches it if its χ²
is at most 4 higher. For CGC Studio that must hold of its trajectories, and also of its constants
when SciPy integrates them, so a slack cannot hide wrong ones. A system has a one-state variant
for the first state that alone fixes every constant to 50 %, by the Jacobian at the truth.

The peers are the reference's least squares from other starts. They are given the true noise, and
fit the logarithms of positive constants. Initial values start from the first rows of the data.
One start has every constant 1: in the problem's units, or in the textbook's, which suit it far
better. Twenty starts are log-uniform from 0.01 to 100 in the textbook's units. They stop at the
first that reaches the reference, which shortens their time and does not change their share. Each
start may call the right-hand side 150,000 times, and then counts as not converged, with its best
fit so far. Jacobians are differences through `odeint`: the same LSODA, with less overhead.
"""

import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from time import perf_counter
from zlib import crc32

import numpy as np
from harness import table, timed
from scipy.integrate import ODEintWarning, odeint, solve_ivp
from scipy.optimize import least_squares
from textbook import SYSTEMS, Problem, problem

import cgc

MARGIN = 4.0
IDENTIFIABLE = 0.5
CALLS_PER_START, CALLS_PER_PATH = 150_000, 20_000
FAILURES = (ArithmeticError, ValueError, ODEintWarning)


class Spent(Exception):
    """A start has used all of its work."""


@dataclass(frozen=True)
class Fit:
    chi2: float = np.inf
    status: str = "failed"
    values: np.ndarray | None = None
    sd: np.ndarray | None = None
    seconds: float = 0.0
    note: str = ""


@dataclass(frozen=True)
class Score:
    fit: Fit
    excess: float
    covered: list[bool]

    @property
    def reached(self) -> bool:
        return self.excess <= MARGIN


class Shooting:
    """Least squares on the integrated equations.

    A point holds the constants, as logarithms if positive, and then the free initial values: those
    of the measured states, and all velocities.
    """

    def __init__(self, case: Problem) -> None:
        self.case, names = case, list(case.system.start)
        self.positive = np.array([name not in case.system.signed for name in case.system.constants])
        self.count = len(self.positive)
        self.seen = [names.index(name) for name in case.noise]
        self.free = self.seen + [k for k, name in enumerate(names) if name.endswith("'")]
        self.measured = np.array([case.data[name] for name in case.noise])
        self.noise = np.array(list(case.noise.values()))[:, None]
        self.calls, self.budget = 0, np.inf

    def point(self, constants: np.ndarray, start: np.ndarray) -> np.ndarray:
        scaled = constants / self.case.units
        scaled[self.positive] = np.log(np.maximum(scaled[self.positive], 1e-300))
        return np.r_[scaled, (start / self.case.sizes)[self.free]]

    def constants(self, point: np.ndarray) -> np.ndarray:
        scaled = point[: self.count].copy()
        scaled[self.positive] = np.exp(scaled[self.positive])
        return scaled * self.case.units

    def first_row(self) -> np.ndarray:
        """The initial state that the data suggest, with velocities from the first two rows."""
        data = self.case.data
        return np.nan_to_num(
            [
                data[name][0] if name in data else np.diff(data[name[:-1]])[0] / data["t"][1]
                for name in self.case.system.start
            ]
        )

    def misfit(self, columns: np.ndarray) -> np.ndarray:
        return ((columns - self.measured) / self.noise).ravel()

    def residuals(self, point: np.ndarray, quick: bool = False) -> np.ndarray:
        """Infinite where the equations cannot be integrated."""
        if self.calls > self.budget:
            raise Spent
        case, limit = self.case, self.calls + CALLS_PER_PATH
        times, start, formula = case.data["t"], case.start.copy(), case.system.rates
        start[self.free] = point[self.count :] * case.sizes[self.free]
        constants = self.constants(point).tolist()

        def rates(time: float, state: np.ndarray) -> list[float]:
            self.calls += 1
            if self.calls > limit:
                raise ArithmeticError
            return formula(time, state.tolist(), constants)

        tolerances = {"rtol": 1e-8, "atol": 1e-8 * case.sizes}
        with suppress(*FAILURES), warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", ODEintWarning)
            if quick:
                path = odeint(rates, start, times, tfirst=True, mxstep=5000, **tolerances).T
            else:
                path = solve_ivp(rates, (0, times[-1]), start, "LSODA", times, **tolerances).y
            if np.shape(path) == (len(start), len(times)):
                return self.misfit(path[self.seen])
        return np.full(self.measured.size, np.inf)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        centre, step = self.residuals(point, True), 1e-5
        moved = [self.residuals(other, True) for other in point + step * np.eye(len(point))]
        return np.nan_to_num((np.array(moved) - centre).T / step, posinf=0, neginf=0)

    def deviations(self, point: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
        spread = np.linalg.norm(directions.T / np.maximum(singular, 1e-100), axis=1)
        return spread[: self.count] * np.where(
            self.positive, self.constants(point), self.case.units
        )

    def fit(self, origin: np.ndarray, budget: float = np.inf, held: int = 0) -> Fit:
        """The best point met from an origin, of which the first `held` entries stay."""
        self.calls, self.budget = 0, budget
        least, best, status = np.inf, origin, "not converged"

        def at(shift: np.ndarray) -> np.ndarray:
            return origin + np.r_[np.zeros(held), shift]

        def residuals(shift: np.ndarray) -> np.ndarray:
            nonlocal least, best
            found = self.residuals(at(shift))
            if found @ found < least:
                least, best = float(found @ found), at(shift)
            return found

        with np.errstate(all="ignore"):
            with suppress(Spent, *FAILURES):
                result = least_squares(
                    residuals,
                    np.zeros(len(origin) - held),
                    lambda shift: self.jacobian(at(shift))[:, held:],
                    ftol=1e-5,
                )
                status = "converged" if result.success else status
            self.budget = np.inf
            if not np.isfinite(least):
                return Fit()
            sd = self.deviations(best, self.jacobian(best))
            return Fit(least, status, self.constants(best), sd)


def uncertainty(case: Problem) -> float:
    """The largest relative standard error of a constant, at the truth."""
    shooting = Shooting(case)
    truth = shooting.point(case.truth, case.start)
    return float(np.abs(shooting.deviations(truth, shooting.jacobian(truth)) / case.truth).max())


def variants(name: str) -> Iterator[str]:
    """The problems of a system, which are the same for every seed."""
    yield name
    if len(states := SYSTEMS[name].states) > 1:
        for state in states:
            if uncertainty(problem(f"{name}:{state}")) < IDENTIFIABLE:
                yield f"{name}:{state}"
                return


def reference(case: Problem) -> Fit:
    shooting = Shooting(case)
    fit, seconds = timed(partial(shooting.fit, shooting.point(case.truth, case.start)))
    if fit.status != "converged":
        raise RuntimeError(f"The reference fit of {case.name} did not converge.")
    return replace(fit, seconds=seconds)


def ours(case: Problem) -> Fit:
    started = perf_counter()
    try:
        solution = cgc.solve(cgc.parse(case.model), case.data)
        status, constants, columns = solution.status, solution.constants, solution.tables["data"]
        seconds = perf_counter() - started
        stages, first = solution.summary()["plan"]["stages"], solution.warnings[:1]
    except Exception as error:
        return Fit(status="raised", seconds=perf_counter() - started, note=repr(error))
    values, sd = np.array([constants[name] for name in case.system.constants]).T
    shooting = Shooting(case)
    misfit = shooting.misfit(np.array([columns[name] for name in case.noise]))
    integrated = shooting.fit(shooting.point(values, case.start), CALLS_PER_START, shooting.count)
    chi2 = float(np.max([misfit @ misfit, integrated.chi2]))
    note = " | ".join(map(str, [f"{solution.iterations} iterations", stages, *first]))
    return Fit(chi2, status, values, sd, seconds, note)


def peer(case: Problem, starts: np.ndarray, goal: float) -> Fit:
    shooting, best, started = Shooting(case), Fit(), perf_counter()
    for constants in starts:
        fit = shooting.fit(shooting.point(constants, shooting.first_row()), CALLS_PER_START)
        best = fit if fit.chi2 < best.chi2 else best
        if best.chi2 <= goal:
            break
    return replace(best, seconds=perf_counter() - started)


def run(name: str, seed: int, solver: bool, peers: bool) -> dict[str, Score]:
    case = problem(name, seed)
    target = reference(case)
    fits = {"CGC Studio": ours(case)} if solver else {}
    if peers:
        random = np.random.default_rng([seed, crc32(name.encode()), 1])
        draws = 10 ** random.uniform(-2, 2, (20, len(case.truth)))
        either = [constant in case.system.signed for constant in case.system.constants]
        draws *= np.where(either, random.choice([-1, 1], draws.shape), 1)
        starts = {
            "SciPy, one start": np.ones((1, len(case.truth))),
            "SciPy, one start in textbook units": case.units[None],
            "SciPy, twenty starts in textbook units": draws * case.units,
        }
        fits |= {label: peer(case, some, target.chi2 + MARGIN) for label, some in starts.items()}

    def score(fit: Fit) -> Score:
        if fit.values is None or fit.sd is None:
            return Score(fit, np.inf, [])
        covered = np.abs(fit.values - case.truth) <= 1.96 * fit.sd
        return Score(fit, fit.chi2 - target.chi2, covered.tolist())

    return {label: score(fit) for label, fit in (fits | {"SciPy, from the truth": target}).items()}


def summary(scores: list[Score]) -> list[str]:
    def share(flags: list[bool]) -> str:
        return f"{100 * np.mean(flags):.1f} % ({sum(flags)}/{len(flags)})" if flags else "–"

    seconds = [score.fit.seconds for score in scores]
    return [
        share([score.reached for score in scores]),
        share([not score.reached and score.fit.status == "converged" for score in scores]),
        share([flag for score in scores if score.reached for flag in score.covered]),
        f"{np.median(seconds):.2f} s",
        f"{max(seconds):.1f} s",
    ]


def select(patterns: list[str]) -> list[str]:
    """The problems that a pattern begins, with or without their family. `sir:I` is just that."""
    names: list[str] = []
    for name in SYSTEMS:
        spellings = (name, name.partition("/")[2])
        if not patterns or any(spelling.startswith(tuple(patterns)) for spelling in spellings):
            names += variants(name)
        for system, _, state in (pattern.partition(":") for pattern in patterns):
            if system in spellings and state in SYSTEMS[name].states:
                names.append(f"{name}:{state}")
    return list(dict.fromkeys(names))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="names or prefixes: chaos, lorenz, sir:I")
    parser.add_argument("--ours", action="store_true", help="skip the peers")
    parser.add_argument("--scipy", action="store_true", help="skip CGC Studio")
    parser.add_argument("--seed", type=int, default=0, help="of the units, noise and starts")
    parser.add_argument("--each", action="store_true", help="print a line on each problem")
    parser.add_argument("--jobs", type=int, default=1, help="the number of worker processes")
    options = parser.parse_args()
    if not (names := select(options.names)):
        parser.error("no problem has such a name")
    work = partial(run, seed=options.seed, solver=not options.scipy, peers=not options.ours)
    groups: dict[str, list[dict[str, Score]]] = {"all states": [], "one state": []}
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for name, scores in zip(names, pool.map(work, names), strict=True):
            groups["one state" if ":" in name else "all states"].append(scores)
            if options.each:
                first = next(iter(scores.values()))
                print(
                    f"{name:34} {first.fit.status:13} {'reached' if first.reached else 'MISSED':7}",
                    f"χ² {first.excess:+9.3g} {first.fit.seconds:6.1f} s  {first.fit.note}",
                    flush=True,
                )
    header = ["", "reach the fit", "wrong and converged", "95 % intervals cover", "median", "worst"]
    for seen, results in groups.items():
        if results:
            rows = [[label, *summary([each[label] for each in results])] for label in results[0]]
            table(f"Textbook systems, {seen} seen, of {len(results)}", header, rows)


if __name__ == "__main__":
    main()
