"""The share of each sample's solve that its checks take."""

from collections.abc import Iterator
from unittest.mock import patch

from harness import table, timed

import cgc
from cgc._engine.checks.check import Answer, Verdict
from cgc._engine.checks.registry import run_checks
from cgc._engine.strategies import second_opinion

KINDS = {
    "fits and regressions": ["decay", "regression", "co2", "monotone", "double-well", "circuit"],
    "trajectories": ["lynx-hare", "predation", "runs", "spring", "tanks"],
    "fields": ["burgers", "darcy", "eikonal", "elliptic", "plate"],
    "compositions": ["active-subspace", "autoencoder", "nonlinear-pca", "resnet"],
}
REPEATS = 3


def share(name: str) -> float:
    spent = []

    def measured(answer: Answer) -> tuple[Verdict, ...]:
        verdicts, seconds = timed(lambda: run_checks(answer))
        spent.append(seconds)
        return verdicts

    with patch.object(second_opinion, "run_checks", measured):
        total = sum(cgc.solve(name).seconds for _ in range(REPEATS))
    return sum(spent) / total


def rows() -> Iterator[list[str]]:
    for kind, names in KINDS.items():
        shares = {name: share(name) for name in names}
        worst = max(shares, key=shares.__getitem__)
        mean = sum(shares.values()) / len(shares)
        yield [kind, str(len(names)), f"{mean:.1%}", f"{shares[worst]:.1%} (`{worst}`)"]


if __name__ == "__main__":
    table("Time in checks; the aim is at most 20 %", ["kind", "samples", "mean", "most"], rows())
