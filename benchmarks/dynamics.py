"""Systems in time: a double well, a moved slider, and with --data two real records."""

from pathlib import Path

import numpy as np
import problems
from harness import data_folder, table, waited

import cgc

SPRING = "unknown x(t), k(x)\nd(x, t, t) + 0.3*d(x, t) + k = u"
INTERVALS = {
    "alpha": (0.47, 0.63),
    "beta": (0.023, 0.033),
    "gamma": (0.69, 0.91),
    "delta": (0.020, 0.029),
}


def double_well() -> None:
    tables = problems.double_well(0)
    solution, truth = cgc.solve("double-well", tables["path"]), tables["truth"]
    seconds = waited(solution)
    errors = [f"{problems.error(solution.functions[n](truth['x']), truth[n]):.1%}" for n in "fs"]
    table(
        "Double well, 5,000 steps",
        ["time", "drift", "diffusion"],
        [[f"{seconds:.1f} s", *errors]],
    )


def slider() -> None:
    """Each solve starts from the last, as in the window's live mode."""
    observed, rows = cgc.solve("spring").observed["record"], []
    settings = {
        "the spring's length": "k: kernel = matern52(length={:g})",
        "the noise of x": "x: noise = {:g}e-2",
    }
    data = {name: observed[name] for name in "tux"}
    for name, line in settings.items():
        solution, seconds = None, []
        for value in np.geomspace(1, 3, 12):
            model = cgc.parse(f"{SPRING}\n{line.format(value)}")
            solution = [*cgc.iterate(model, data, start=solution)][-1].solution
            seconds.append(solution.seconds)
        rows.append([name, f"{seconds[0]:.2f} s", f"{np.median(seconds[1:]):.3f} s", "0.1 s"])
    table("A slider on `spring`, moved by 10 %", ["", "first solve", "each move", "aim"], rows)


def lynx_and_hare(folder: Path) -> None:
    path = folder / "lynx_hare" / "hudson-bay-lynx-hare.csv"
    known, red = cgc.solve("lynx-hare", path), cgc.solve("predation", path)
    hares, p = red.observed["pelts"]["hare"], red.functions["p"]
    slope = np.polyfit(hares, p(hares), 1)[0]
    drawn = {n: c.value for n, c in red.constants.items()} | {"beta": slope}
    drawn["delta"] = slope * drawn["c"]
    rows = [
        [
            name,
            f"{low} to {high}",
            "{:.3g} ± {:.2g}".format(*known.constants[name]),
            f"{drawn[name]:.3g}",
        ]
        for name, (low, high) in INTERVALS.items()
    ]
    table(
        "Lynx and hare",
        ["", "published 80 % interval", "found", "with predation red, from its slope"],
        rows,
    )


def tanks(folder: Path) -> None:
    path = folder / "cascaded_tanks" / "dataBenchmark.csv"
    u, u_test, y, y_test = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=range(4)).T
    t = 4.0 * np.arange(len(u))
    solution = cgc.solve("tanks", {"t": t, "u": u, "y": y})
    fitting = waited(solution)
    first = np.where(np.arange(len(t)) < 50, y_test, np.nan)
    run = solution.predict({"t": t, "u": u_test, "y": first}, refit=["x1", "x2"])
    running = waited(run)
    error = problems.rms(run.tables["measurements"]["y"][50:], y_test[50:])
    rows = [[f"{error:.3f} V", "0.19 V", "0.33 V", f"{fitting:.1f} s", f"{running:.1f} s"]]
    header = ["RMSE", "best published", "published neural", "fit", "free run"]
    table("Cascaded tanks, free run on the test record", header, rows)


if __name__ == "__main__":
    given = data_folder(__doc__)
    double_well()
    slider()
    if given:
        lynx_and_hare(given)
        tanks(given)
