"""A lightly damped oscillator with a red spring, driven by broadband input at 9 rows a cycle."""

import numpy as np
import problems
from harness import alone, table, waited
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline

import cgc

MODEL = "unknown x(t), k(x), c\nd(x, t, t) + c*d(x, t) + k = u"
DAMPING, HARDENING, NOISE = 0.06, 0.4, 0.005
HIGHEST_FREQUENCY = 0.3
"""Of the input, in cycles a row."""


def record(rows: int, seed: int) -> dict[str, np.ndarray]:
    t = 2 * np.pi / 9 * np.arange(rows)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(rows))
    u = np.fft.irfft(spectrum * (np.fft.rfftfreq(rows) < HIGHEST_FREQUENCY), rows)
    force = CubicSpline(t, u := 0.15 * u / u.std())

    def rates(y: np.ndarray, time: float) -> list[float]:
        return [y[1], force(time) - DAMPING * y[1] - y[0] - HARDENING * y[0] ** 3]

    return {"t": t, "u": u, "x": odeint(rates, [0, 0], t, rtol=1e-8, atol=1e-8)[:, 0]}


def measure() -> list[list[str]]:
    data, new = record(3000, 0), record(30_000, 1)
    data["x"] += NOISE * np.random.default_rng(2).standard_normal(3000)
    fit = cgc.solve(cgc.parse(MODEL), data)
    run = fit.simulate({"t": new["t"], "u": new["u"]}, start="x=0,d(x,t)=0")
    fitting, running = waited(fit), waited(run)
    errors = (
        abs(fit.constants["c"].value / DAMPING - 1),
        problems.error(run.tables["data"]["x"], new["x"]),
    )
    return [
        ["fit 3,000 rows", fit.status, f"{fitting:.1f} s", "10 s", f"c {errors[0]:.2%}"],
        ["simulate 30,000", run.status, f"{running:.1f} s", "5 s", f"x {errors[1]:.2%}"],
    ]


if __name__ == "__main__":
    table(
        "A driven oscillator at 9 rows a cycle",
        ["", "status", "time", "aim", "error"],
        alone(measure)[0],
    )
