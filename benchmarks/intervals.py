"""How often the 95 % intervals hold the truth. --all adds a differential equation."""

from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from experiments import EXPERIMENTS
from harness import table

import cgc

SEEDS = 200


def covered(name: str, seed: int) -> list[bool]:
    """Whether the fit converged, and then whether each interval holds its constant."""
    text, truth, draw = EXPERIMENTS[name]
    solution = cgc.solve(cgc.parse(text), draw(np.random.default_rng(seed)))
    ends = solution.intervals
    inside = [ends[key][0] <= value <= ends[key][1] for key, value in truth.items()]
    return [solution.status == "converged", *inside]


def rows(names: list[str], workers: int | None) -> Iterator[list[object]]:
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        for name in names:
            results = np.array(list(pool.map(partial(covered, name), range(SEEDS), chunksize=5)))
            shares = zip(EXPERIMENTS[name].truth, 100 * results[:, 1:].mean(axis=0), strict=True)
            each = ", ".join(f"{key} {share:.1f} %" for key, share in shares)
            yield [name, results[:, 0].sum(), f"{100 * results[:, 1:].mean():.1f} %", each]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--workers", type=int, help="one for each core by default")
    arguments = parser.parse_args()
    names = [name for name, each in EXPERIMENTS.items() if arguments.all or "'" not in each.text]
    header = ["experiment", "converged", "covered", "by constant"]
    table(f"Intervals over {SEEDS} seeds", header, rows(names, arguments.workers))
