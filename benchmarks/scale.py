"""Long records and large fields. --data adds the EMPS positioning system."""

from functools import partial
from pathlib import Path

import numpy as np
import problems
from harness import alone, data_folder, table, waited

import cgc

EMPS = """
unknown q(t), friction(v), mass
v = d(q, t)
mass*d(q, t, t) + friction = force
"""


def spring(rows: int) -> tuple[float, str]:
    tables = problems.spring(rows)
    solution, truth = cgc.solve("spring", tables["record"]), tables["truth"]
    return (
        waited(solution),
        f"k {problems.error(solution.functions['k'](truth['x']), truth['k']):.3%}",
    )


def regression(rows: int) -> tuple[float, str]:
    rng = np.random.default_rng(0)
    x, new = rng.uniform(0, 10, rows), np.linspace(0, 10, 500)
    data = {"x": x, "y": np.sin(3 * x) + 0.2 * rng.standard_normal(rows)}
    solution = cgc.solve(cgc.parse("unknown f(x)\ny = f"), data)
    return (
        waited(solution),
        f"f {problems.error(solution.functions['f'](new), np.sin(3 * new)):.3%}",
    )


def elliptic(points: int, auto: bool = False) -> tuple[float, str]:
    tables = problems.elliptic(0, points - 800, 800)
    truth = tables.pop("truth")
    solution = cgc.solve("elliptic", tables, auto=auto)
    return (
        waited(solution),
        f"RMS {problems.rms(solution.functions['u'](truth['x'], truth['y']), truth['u']):.1e}",
    )


def emps(folder: Path) -> tuple[float, str]:
    record = cgc.read_table(folder / "emps" / "DATA_EMPS.mat")
    data = {"t": record["t"], "q": record["qm"], "force": 35.15065 * record["vir"]}
    solution = cgc.solve(cgc.parse(EMPS), data)
    seconds = waited(solution)
    step = np.diff(solution.functions["friction"]([-0.01, 0.01]))[0]
    mass = solution.constants["mass"].value
    return (
        seconds,
        f"mass {mass:.2f} kg (95.11); friction steps by {step:.1f} N across ± 1 cm/s (44.9)",
    )


def main(folder: Path | None) -> None:
    cases = [
        ("spring, 10,000 rows", spring, 10_000),
        ("spring, 100,000 rows", spring, 100_000),
        ("regression, a million rows", regression, 1_000_000),
        ("elliptic, 40,000 points", elliptic, 40_000),
        ("elliptic, 40,000 points, no settings", partial(elliptic, auto=True), 40_000),
        *([("EMPS, 24,841 rows", emps, folder)] if folder else []),
    ]
    results = ((name, *alone(work, given)) for name, work, given in cases)
    rows = (
        [name, f"{seconds:.1f} s", f"{memory:.0f} MB", found]
        for name, (seconds, found), memory in results
    )
    table("Scale", ["", "time", "memory", "result"], rows)


if __name__ == "__main__":
    main(data_folder(__doc__))
