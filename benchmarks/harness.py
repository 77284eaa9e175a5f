"""What the benchmarks share: timing, memory, and the Markdown tables that they print."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from cgc import Solution

Result = TypeVar("Result")


def data_folder(description: str | None) -> Path | None:
    """The folder of public data that the command line names, if any."""
    parser = ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of public data sets")
    folder: Path | None = parser.parse_args().data
    return folder


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = perf_counter()
    return work(), perf_counter() - started


def waited(solution: "Solution") -> float:
    """All that a user waits for: the solve with its checks, and then the findings, the intervals
    and the bands of every cell. Those are made when they are first read, so call this first."""
    return solution.seconds + timed(lambda: (solution.summary(), solution.tables))[1]


def alone(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result of some work in a new process, with cold caches, and its peak in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments).result()


def _measured(work: Callable[..., Result], arguments: Sequence[Any]) -> tuple[Result, float]:
    result = work(*arguments)
    if sys.platform == "win32":
        return result, float("nan")
    if sys.platform == "linux":
        # getrusage would count the parent's peak too, from before the exec.
        lines = Path("/proc/self/status").read_text().splitlines()
        return result, next(int(line.split()[1]) for line in lines if "VmHWM" in line) / 1e3
    import resource

    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(flush=True)
