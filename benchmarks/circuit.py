"""The paper's circuit: with its settings, with none, and by L-BFGS on its reduced loss."""

import subprocess
import sys
from tempfile import TemporaryDirectory

import numpy as np
import problems
from harness import alone, table, timed, waited
from problems import Columns
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import cgc

SIGNALS, LAWS = ["V1", "V2", "V3", "i1", "i2", "i3"], ["L1", "L2", "R", "C"]
PUBLIC_CODE_SECONDS = 223
OTHER = problems.Circuit(
    drive=lambda t: 2 * np.sin(1.3 * t) + 0.8 * np.sin(2.9 * t + 1),
    R=lambda i: 1 + 0.4 * np.tanh(i),
    C=lambda v: 1 + 0.3 * v**2,
    L1=problems.saturating(0.7, 1),
    L2=lambda i: 1 + 0.3 * np.sin(i),
)


def errors(found: Columns, truth: Columns) -> list[float]:
    return [
        float(np.mean([problems.error(found[n], truth[n]) for n in g])) for g in (SIGNALS, LAWS)
    ]


def solve(seed: int, auto: bool, other: bool = False) -> list[float]:
    truth = (OTHER if other else problems.Circuit()).run()
    solution = cgc.solve("circuit", problems.measure(truth, seed), auto=auto)
    seconds, found = waited(solution), solution.tables["measurements"]
    inside = [abs(found[n] - truth[n]) < 1.96 * found[f"{n}_sd"] for n in SIGNALS + LAWS]
    return [seconds, *errors(dict(found), truth), np.mean(inside[:6]), np.mean(inside[6:])]


def reduced_loss(
    flat: np.ndarray, data: Columns, in_time: np.ndarray, rate: np.ndarray
) -> tuple[float, np.ndarray]:
    """The paper's loss in the table Z alone, with λ = 1000, and its exact gradient.

    Laws are logarithms, and derivatives are regressed from the values, as in the paper.
    """
    z = dict(zip(SIGNALS + LAWS, flat.reshape(10, -1), strict=True))
    slope = {name: np.zeros(len(rate)) for name in z}
    loss = 0.0
    for name in SIGNALS:
        weights = in_time @ z[name]
        loss, slope[name] = loss + z[name] @ weights, 2 * weights
    for law, name in zip(LAWS, ["i1", "i2", "i3", "V3"], strict=True):
        gaps = np.subtract.outer(z[name], z[name])
        gram = np.exp(-(gaps**2))
        weights = cho_solve(cho_factor(gram + 1e-3 * np.eye(len(gram))), z[law])
        loss += z[law] @ weights
        slope[law] += 2 * weights
        slope[name] += 4 * weights * ((gaps * gram) @ weights)

    def penalise(gap: np.ndarray, rates: dict[str, object], **values: object) -> float:
        for name, factor in values.items():
            slope[name] += 2000 * gap * factor
        for name, factor in rates.items():
            slope[name] += rate.T @ (2000 * gap * factor)
        return float(1000 * gap @ gap)

    v1, v2, v3, i1, i2, i3 = (z[name] for name in SIGNALS)
    l1, l2, r, c = (np.exp(z[name]) for name in LAWS)
    dv3, di1, di2 = rate @ v3, rate @ i1, rate @ i2
    loss += penalise(i1 + i3 - i2, {}, i1=1, i3=1, i2=-1)
    loss += penalise(i3 - c * dv3, {"V3": -c}, i3=1, C=-c * dv3)
    loss += penalise(v2 - v3 - r * i3, {}, V2=1, V3=-1, i3=-r, R=-r * i3)
    loss += penalise(v2 + l2 * di2, {"i2": l2}, V2=1, L2=l2 * di2)
    loss += penalise(v2 - v1 - l1 * di1, {"i1": -l1}, V2=1, V1=-1, L1=-l1 * di1)
    for name in z:
        seen = np.log(data[name]) if name in LAWS else data[name]
        loss += penalise(np.nan_to_num(z[name] - seen), {}, **{name: 1})
    for name, values in (("V3", dv3), ("i1", di1), ("i2", di2)):
        loss += penalise(np.nan_to_num(values - data[f"d{name}"]), {name: 1})
    return loss, np.concatenate(list(slope.values()))


def baseline(seed: int) -> list[float]:
    truth = problems.Circuit().run()
    gaps = np.subtract.outer(truth["t"], truth["t"])
    inverse = np.linalg.inv(np.exp(-(gaps**2)) + 1e-3 * np.eye(len(gaps)))
    given = problems.measure(truth, seed), inverse, -2 * gaps * np.exp(-(gaps**2)) @ inverse
    limits = {"maxiter": 50_000, "maxfun": 50_000}
    with threadpool_limits(1):
        best, seconds = timed(
            lambda: minimize(
                reduced_loss, np.zeros(10 * len(gaps)), given, "L-BFGS-B", True, options=limits
            )
        )
    z = zip(SIGNALS + LAWS, best.x.reshape(10, -1), strict=True)
    return [seconds, *errors({n: np.exp(v) if n in LAWS else v for n, v in z}, truth)]


def command(words: str) -> float:
    with TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "cgc", *words.split(), *[folder] * words.endswith("--out")]
        return timed(lambda: subprocess.run(line, check=True, capture_output=True))[1]


def main() -> None:
    rows = []
    runs = {
        "L-BFGS on the reduced loss, with the paper's settings and no bands": (baseline,),
        "the paper's settings": (solve, False),
        "no settings": (solve, True),
    }
    peer = 0.0
    for name, (work, *flags) in runs.items():
        results = [alone(work, seed, *flags) for seed in range(10)]
        seconds, signals, laws = np.median([result[:3] for result, _ in results], axis=0)
        peer = peer or seconds
        memory = max(peak for _, peak in results)
        rows.append(
            [
                name,
                f"{seconds:.2f} s",
                f"{peer / seconds:.1f}×",
                f"{PUBLIC_CODE_SECONDS / seconds:.0f}×",
                f"{memory:.0f} MB",
                f"{signals:.2%}",
                f"{laws:.2%}",
            ]
        )
    table(
        "Circuit, median of ten masks",
        ["", "time", "against L-BFGS", "against 223 s", "memory", "signals", "laws"],
        rows,
    )
    commands = ["--version", "solve circuit --out", "solve circuit --auto --out"]
    table(
        "Whole commands, median of five; the aim for the last is 1.5 s",
        ["", "time"],
        (
            [f"`cgc {words}`", f"{np.median([command(words) for _ in range(5)]):.2f} s"]
            for words in commands
        ),
    )
    rows = []
    for name, other in (("the paper's", False), ("others, and two driving tones", True)):
        shares = np.mean([solve(seed, True, other)[3:] for seed in range(30)], axis=0)
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    table(
        "Truth inside the 95 % bands, no settings, 30 masks",
        ["laws", "of signals", "of laws"],
        rows,
    )


if __name__ == "__main__":
    main()
