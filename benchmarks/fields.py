"""The three equations of Chen, Hosseini, Owhadi and Stuart, with their settings and with none."""

import problems
from harness import alone, table, waited

import cgc

AUTHORS = {
    "elliptic": (11.0, "4.4e-07"),
    "burgers": (65.5, "5.1e-03"),
    "darcy": (15.9, "5.3e-04; a 16.7%"),
}
"""The time and error of the authors' code, NonLinPDEs-GPsolver, on these tables and two cores."""


def solve(name: str, auto: bool) -> tuple[float, str]:
    truth = getattr(problems, name)(0)["truth"]
    solution = cgc.solve(name, auto=auto)
    seconds = waited(solution)
    found = {n: f(*(truth[i] for i in f.inputs)) for n, f in solution.functions.items()}
    error = f"{problems.rms(found['u'], truth['u']):.1e}"
    return seconds, error + (
        f"; a {problems.error(found['a'], truth['a']):.1%}" if "a" in found else ""
    )


def main() -> None:
    rows = []
    for name, (their_seconds, their_error) in AUTHORS.items():
        for auto in (False, True):
            (seconds, error), memory = sorted(alone(solve, name, auto) for _ in range(3))[1]
            label = f"{name}, no settings" if auto else name
            rows.append(
                [
                    label,
                    error,
                    their_error,
                    f"{seconds:.2f} s",
                    f"{their_seconds / seconds:.1f}×",
                    f"{memory:.0f} MB",
                ]
            )
    table(
        "Partial differential equations, median of three",
        ["", "RMS", "the authors'", "time", "faster by", "memory"],
        rows,
    )


if __name__ == "__main__":
    main()
