"""Write the tables of the bundled samples: `python benchmarks/sample_data.py`."""

from pathlib import Path

import numpy as np
import problems
from problems import Columns
from scipy.integrate import solve_ivp

from cgc._tables.read import as_table
from cgc._tables.write import write_csv


def curve(rows: int, noise: float) -> dict[str, Columns]:
    def f(x: np.ndarray) -> np.ndarray:
        return np.sin(x) + 0.5 * np.sin(2.3 * x)

    rng = np.random.default_rng(0)
    x = (np.arange(rows) + rng.uniform(0.1, 0.9, rows)) * 8 / rows
    dense = np.linspace(0, 8, 161)
    points = {"x": x, "y": f(x) + noise * rng.standard_normal(rows)}
    return {"points": points, "truth": {"x": dense, "f": f(dense)}}


def cycle(rows: int = 60) -> dict[str, Columns]:
    """Each row shows one of three sets of variables, as in the paper's mask."""
    rng = np.random.default_rng(0)
    x1, x4 = rng.uniform(-1.5, 1.5, (2, rows))
    x2 = x1 + 0.4 * np.sin(2 * x1)
    truth = {"x1": x1, "x2": x2, "x4": x4, "x5": np.sinh(x2), "x6": np.sin(x2) + 0.5 * x2 * x4}
    shown = [("x1", "x2", "x5"), ("x2", "x4"), ("x1", "x4", "x6")]
    samples = {
        name: np.where([name in shown[row % 3] for row in range(rows)], values, np.nan)
        for name, values in truth.items()
    }
    return {"samples": samples, "truth": truth}


def circuit() -> dict[str, Columns]:
    truth = problems.Circuit().run()
    return {"measurements": problems.measure(truth, 0), "truth": truth}


def tanks(rows: int = 400) -> dict[str, Columns]:
    """Two tanks that drain by Torricelli's law, and spill when they are full."""

    def outflow(level: np.ndarray, drain: float) -> np.ndarray:
        return drain * np.sqrt(level) + 0.04 * np.logaddexp(0, 3 * (level - 10.5))

    def pump(t: np.ndarray) -> np.ndarray:
        return 2.9 + sum(0.55 * np.sin(t / period + period) for period in (23, 41, 67, 131))

    def rates(t: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
        return [0.036 * pump(t) - outflow(x[0], 0.042), outflow(x[0], 0.042) - outflow(x[1], 0.044)]

    t = 4.0 * np.arange(rows)
    x1, x2 = problems.integrate(rates, [5, 5], t)
    y = x2 + 0.03 * np.random.default_rng(0).standard_normal(rows)
    truth = {"t": t, "x1": x1, "x2": x2, "q1": outflow(x1, 0.042), "q2": outflow(x2, 0.044)}
    return {"measurements": {"t": t, "u": pump(t), "y": y}, "truth": truth}


def predators() -> dict[str, Columns]:
    def rates(t: float, x: np.ndarray) -> list[float]:
        return [(0.55 - 0.028 * x[1]) * x[0], (0.024 * x[0] - 0.8) * x[1]]

    t = np.arange(21.0)
    hare, lynx = problems.integrate(rates, [34, 6], t)
    errors = np.exp(0.1 * np.random.default_rng(0).standard_normal((2, len(t))))
    pelts = {"year": 1900 + t, "hare": hare * errors[0], "lynx": lynx * errors[1]}
    return {"pelts": pelts, "truth": {"year": 1900 + t, "hare": hare, "lynx": lynx}}


def decay() -> dict[str, Columns]:
    t = np.linspace(0, 12, 30)
    true = 5 * np.exp(-t / 2.5) + 0.4
    error = 0.02 + 0.03 * true
    counts = true + error * np.random.default_rng(0).standard_normal(len(t))
    return {"counts": {"t": t, "y": counts, "error": error}, "truth": {"t": t, "y": true}}


def spectrum() -> dict[str, Columns]:
    shift = np.linspace(400, 1800, 561)
    true = 300 + 500 * np.exp(-(((shift - 700) / 800) ** 2))
    for height, centre, width in (420, 620, 9), (1500, 1001, 6), (560, 1032, 8), (640, 1602, 12):
        true += height / (1 + ((shift - centre) / width) ** 2)
    intensity = true + 15 * np.random.default_rng(0).standard_normal(len(shift))
    return {
        "scan": {"shift": shift, "intensity": intensity.round(1)},
        "truth": {"shift": shift, "intensity": true},
    }


def dosing() -> dict[str, Columns]:
    """One compartment with first-order absorption: a sum of Bateman functions."""
    ka, ke, volume = 0.9, 0.16, 24.0
    doses = {0.0: 300.0, 8.0: 150.0, 16.0: 150.0, 32.0: 300.0, 40.0: 150.0}

    def concentration(t: np.ndarray) -> np.ndarray:
        ages = np.maximum(t[:, None] - np.array([*doses]), 0)
        shapes = ka / (ka - ke) * (np.exp(-ke * ages) - np.exp(-ka * ages))
        return shapes @ np.array([*doses.values()]) / volume

    drawn = np.array([0.5, 1, 2, 3, 5, 8, 10, 13, 16, 18, 22, 27, 32, 33, 35, 38, 42, 46, 52.0])
    t, dense = np.union1d(drawn, [*doses]), np.linspace(0, 52, 209)
    noisy = concentration(t) + 0.15 * np.random.default_rng(0).standard_normal(len(t))
    patient = {
        "t": t,
        "dose": np.array([doses.get(time, np.nan) for time in t]),
        "gut": np.where(t == 0, 0.0, np.nan),
        "conc": np.where(np.isin(t, drawn), noisy.round(2), np.where(t == 0, 0.0, np.nan)),
    }
    hours = np.arange(73.0)
    schedule = {"t": hours, "dose": np.where((hours % 12 == 0) & (hours < 72), 250.0, np.nan)}
    truth = {"t": dense, "conc": concentration(dense)}
    return {"patient": patient, "schedule": schedule, "truth": truth}


def dose_response() -> dict[str, Columns]:
    """Triplicate wells of three compounds, on one Hill curve that each shifts along the dose."""
    potencies = {"reference": 40.0, "analogue A": 6.0, "analogue B": 300.0}
    doses = np.repeat([0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000], 3)
    compound, dose = np.repeat([*potencies], len(doses)), np.tile(doses, len(potencies))
    true = 5 + 95 / (1 + (np.repeat([*potencies.values()], len(doses)) / dose) ** 1.2)
    response = np.random.default_rng(0).normal(true, 4).round(1)
    return {"wells": {"compound": compound, "dose [nM]": dose, "response [%]": response}}


def population(subjects: int = 12) -> dict[str, Columns]:
    """One oral dose for each subject, whose absorption and clearance are their own."""
    rng, t = np.random.default_rng(1), np.array([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])
    ka, clearance = np.exp(rng.normal(np.log([1.5, 3]), [0.5, 0.25], (subjects, 2))).T[..., None]
    dose, ke = rng.choice([250.0, 300, 350], (subjects, 1)), clearance / 30
    true = dose / 30 * ka / (ka - ke) * (np.exp(-ke * t) - np.exp(-ka * t))
    blood = {
        "subject": np.repeat([f"S{k + 1:02}" for k in range(subjects)], len(t)),
        "dose [mg]": np.repeat(dose, len(t)),
        "t [h]": np.tile(t, subjects),
        "conc [mg/L]": (true * np.exp(0.08 * rng.standard_normal(true.shape))).round(2).ravel(),
    }
    new = {"subject": np.repeat("new", 49), "dose [mg]": np.full(49, 300.0)}
    return {"blood": blood, "new-subject": new | {"t [h]": np.arange(1, 50) / 2}}


def dead_time() -> dict[str, Columns]:
    """A first-order lag behind a heater that is switched in steps: a sum of step responses."""
    gain, tau, theta = 0.45, 38.0, 17.5
    switches = {20.0: 60.0, 130.0: 25.0, 210.0: 80.0, 260.0: 0.0, 350.0: 45.0}
    times, rises = np.array([*switches]), np.diff([0, *switches.values()])

    def outlet(t: np.ndarray) -> np.ndarray:
        ages = np.maximum(t[:, None] - times - theta, 0)
        return 21 - gain * np.expm1(-ages / tau) @ rises

    t = np.arange(0, 481.0, 2)
    noisy = outlet(t) + 0.3 * np.random.default_rng(0).standard_normal(len(t))
    log = {"t": t, "Q": (t[:, None] >= times) @ rises, "T": noisy.round(2)}
    pulses = {"t": t, "Q": np.where(t % 120 >= 60, 70.0, 0.0)}
    return {"log": log, "pulses": pulses, "truth": {"t": t, "T": outlet(t)}}


def impedance() -> dict[str, Columns]:
    """A Randles cell, whose double layer is a constant-phase element."""
    frequency = np.geomspace(1e5, 0.02, 48)
    s = 2j * np.pi * frequency
    z = 18 + 1 / (4e-5 * s**0.88 + 1 / (240 + 85 * np.sqrt(2 / s)))
    noisy = z + [1, 1j] @ np.random.default_rng(0).normal(0, 1.0, (2, len(z)))
    spectrum = {"frequency": frequency, "Zre": noisy.real.round(2), "Zim": noisy.imag.round(2)}
    return {"spectrum": spectrum, "truth": {"frequency": frequency, "Zre": z.real, "Zim": z.imag}}


def stiff_kinetics() -> dict[str, Columns]:
    """A fast equilibrium A ⇌ B that drains slowly into C, sampled evenly in log t."""
    k1, k2, k3 = 400.0, 150.0, 0.25

    def rates(_: float, y: np.ndarray) -> list[float]:
        exchange, drain = k1 * y[0] - k2 * y[1], k3 * y[1] ** 2
        return [-exchange, exchange - drain, drain]

    def amounts(t: np.ndarray) -> np.ndarray:
        return solve_ivp(rates, (0, t[-1]), [1, 0, 0], "Radau", t, rtol=1e-10, atol=1e-12).y

    t = np.append(0, [float(f"{time:.3g}") for time in np.geomspace(2e-4, 60, 45)])
    errors = 0.01 * np.random.default_rng(0).standard_normal((3, len(t))) * (t > 0)
    a, _, c = (amounts(t) + errors).round(4)
    assays = {"t": t, "A": a, "C": c}
    return {"assays": assays, "truth": {"t": t} | dict(zip("ABC", amounts(t), strict=True))}


def growth() -> dict[str, Columns]:
    def rate(x: np.ndarray) -> np.ndarray:
        return 1.5 * x * (1 - x / 2)

    t, starts = np.linspace(0, 5, 12), (0.1, 0.5, 3.0)
    x = np.concatenate([problems.integrate(lambda _, x: rate(x), [s], t)[0] for s in starts])
    x += 0.02 * np.random.default_rng(0).standard_normal(len(x))
    cultures = {"run": np.repeat([1.0, 2, 3], len(t)), "t": np.tile(t, len(starts)), "x": x}
    span = np.linspace(0.1, 3, 60)
    return {"cultures": cultures, "truth": {"x": span, "f": rate(span)}}


def monotone() -> dict[str, Columns]:
    rng = np.random.default_rng(0)
    dose, dense = np.sort(rng.uniform(0, 5, 50)), np.linspace(0, 5, 101)
    response = (1 + np.tanh(2 * (dose - 2))) / 2 + 0.1 * rng.standard_normal(len(dose))
    truth = {"dose": dense, "f": (1 + np.tanh(2 * (dense - 2))) / 2}
    return {"trials": {"dose": dose, "response": response}, "truth": truth}


def gamblets(cells: int = 8) -> dict[str, Columns]:
    edges, dense = np.linspace(0, 1, cells + 1), np.linspace(0, 1, 101)
    means = np.diff(-np.cos(2 * np.pi * edges) / (2 * np.pi) + edges**2 - 2 * edges**3 / 3) * cells
    truth = {"x": dense, "u": np.sin(2 * np.pi * dense) + 2 * dense * (1 - dense)}
    return {"cells": {"left": edges[:-1], "right": edges[1:], "mean": means}, "truth": truth}


def thinned(tables: dict[str, Columns]) -> dict[str, Columns]:
    """A field's tables, with its truth on a coarser grid."""
    coarse = {
        name: cells.reshape(60, 60)[::3, ::3].ravel() for name, cells in tables["truth"].items()
    }
    return tables | {"truth": coarse}


SAMPLES = {
    "interpolation": lambda: curve(12, 0.0),
    "regression": lambda: curve(40, 0.1),
    "cycle": cycle,
    "circuit": circuit,
    "tanks": tanks,
    "lynx-hare": predators,
    "predation": predators,
    "decay": decay,
    "spectrum": spectrum,
    "dosing": dosing,
    "dose-response": dose_response,
    "population": population,
    "impedance": impedance,
    "dead-time": dead_time,
    "stiff-kinetics": stiff_kinetics,
    "runs": growth,
    "monotone": monotone,
    "double-well": lambda: problems.double_well(0, 2000),
    "spring": lambda: problems.spring(600),
    "elliptic": lambda: thinned(problems.elliptic(0)),
    "burgers": lambda: thinned(problems.burgers(0)),
    "darcy": lambda: thinned(problems.darcy(0)),
    "gamblets": gamblets,
}

if __name__ == "__main__":
    for sample, make in SAMPLES.items():
        for table, columns in make().items():
            write_csv(
                as_table(columns, table),
                Path(__file__).parents[1] / "samples" / sample / f"{table}.csv",
            )
