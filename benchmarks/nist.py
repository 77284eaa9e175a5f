"""NIST's 27 nonlinear regressions from both starts, beside SciPy's curve_fit. Needs --data."""

import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import data_folder, table, timed, waited
from scipy.optimize import curve_fit

import cgc
from cgc._algebra.expression import symbol
from cgc._algebra.program import Program
from cgc._diagram.flatten import flatten
from cgc._engine.compile.substitution import Substitution

MODELS = {
    "Bennett5": "b1*(b2 + x)^(-1/b3)",
    "BoxBOD Misra1a": "b1*(1 - exp(-b2*x))",
    "Chwirut1 Chwirut2": "exp(-b1*x)/(b2 + b3*x)",
    "DanWood": "b1*x^b2",
    "ENSO": "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "Eckerle4": "b1/b2*exp(-0.5*((x - b3)/b2)^2)",
    "Gauss1 Gauss2 Gauss3": "b1*exp(-b2*x) + b3*exp(-(x - b4)^2/b5^2) + b6*exp(-(x - b7)^2/b8^2)",
    "Hahn1 Thurber": "(b1 + b2*x + b3*x^2 + b4*x^3)/(1 + b5*x + b6*x^2 + b7*x^3)",
    "Kirby2": "(b1 + b2*x + b3*x^2)/(1 + b4*x + b5*x^2)",
    "Lanczos1 Lanczos2 Lanczos3": "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)",
    "MGH09": "b1*(x^2 + x*b2)/(x^2 + x*b3 + b4)",
    "MGH10": "b1*exp(b2/(x + b3))",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1b": "b1*(1 - (1 + b2*x/2)^-2)",
    "Misra1c": "b1*(1 - (1 + 2*b2*x)^-0.5)",
    "Misra1d": "b1*b2*x/(1 + b2*x)",
    "Nelson": "b1 - b2*x*exp(-b3*x2)",
    "Rat42": "b1/(1 + exp(b2 - b3*x))",
    "Rat43": "b1/(1 + exp(b2 - b3*x))^(1/b4)",
    "Roszman1": "b1 - b2*x - atan(b3/(x - b4))/pi",
}


def read(path: Path) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Two starts, the certified values and their deviations, as rows; and the data."""
    text = path.read_text()
    known = [line.split()[2:6] for line in text.splitlines() if re.match(r"\s*b\d+ *=", line)]
    cells = np.loadtxt(text[text.rindex("Data:") :].splitlines()[1:]).T
    data = dict(zip(["y", "x", "x2"], cells, strict=False))
    return np.array(known, float).T, data | {"y": np.log(data["y"])} if "x2" in data else data


def ours(diagram: cgc.Diagram, data: dict[str, np.ndarray], start: np.ndarray) -> np.ndarray:
    return np.array(list(cgc.solve(diagram, data).constants.values())).T


def in_full(diagram: cgc.Diagram, data: dict[str, np.ndarray], start: np.ndarray) -> np.ndarray:
    solution = cgc.solve(diagram, data)
    waited(solution)
    return np.array(list(solution.constants.values())).T


def scipy(
    diagram: cgc.Diagram, data: dict[str, np.ndarray], start: np.ndarray, **options: float
) -> np.ndarray:
    system = flatten(diagram)
    program = Program([Substitution(system, ())(symbol("y"))])

    def model(_: object, *values: float) -> np.ndarray:
        return program(data | dict(zip(system.constants, values, strict=True)))[0]

    with warnings.catch_warnings(action="ignore"):
        try:
            values, covariance = curve_fit(model, data["x"], data["y"], start, **options)
        except RuntimeError:
            return np.zeros((2, len(start)))
        return np.array([values, np.sqrt(np.diag(covariance))])


def main(folder: Path) -> None:
    solvers = {
        "CGC Studio: values and errors, checked": ours,
        "and with findings, bands and profile intervals": in_full,
        "curve_fit, defaults": scipy,
        "curve_fit, tightest": lambda *given: scipy(
            *given, ftol=1e-15, xtol=1e-15, gtol=1e-15, maxfev=100_000
        ),
    }
    cgc.solve("decay")  # SciPy's imports are not timed either.
    scores = {name: np.zeros(3) for name in solvers}
    for name, formula in ((name, f) for names, f in MODELS.items() for name in names.split()):
        known, data = read(folder / "nist_strd" / f"{name}.dat")
        for start in known[:2]:
            guesses = ", ".join(f"b{k + 1} ~ {value}" for k, value in enumerate(start))
            diagram = cgc.parse(f"unknown {guesses}\ny = {formula}")
            for label, solver in solvers.items():
                found, seconds = timed(partial(solver, diagram, data, start))
                scores[label] += [
                    *(np.abs(found / known[2:] - 1).max(axis=1) < [1e-6, 1e-2]),
                    seconds,
                ]
    rows = [[name, f"{a:.0f}", f"{b:.0f}", f"{t:.1f} s"] for name, (a, b, t) in scores.items()]
    table("NIST, of 54", ["", "values to six digits", "deviations to 1 %", "time for all"], rows)


if __name__ == "__main__" and (given := data_folder(__doc__)):
    main(given)
