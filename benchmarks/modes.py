"""`cgc modes` beside EMD-signal and vmdpy: `python benchmarks/modes.py [--variants N]`.

The error is that of the worst mode over the whole record. The seconds of `cgc modes` are those of
the whole command; a peer's are those of its call alone. A peer is given every advantage: vmdpy is
told how many modes there are, and each true mode is compared with the peer's nearest.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter

import numpy as np
import problems
from problems import Columns

import cgc
from cgc._tables.write import write_csv

Peer = Callable[[np.ndarray], np.ndarray]


def cases(seed: int) -> Iterator[tuple[str, dict[str, Columns], str, float]]:
    """Name, tables, waveform and goal. Any seed but 0 has frequencies of its own."""
    stretch = np.random.default_rng(seed).uniform(0.8, 1.25, 3) if seed else np.ones(3)
    cycles = stretch * (16, 48, 110)
    yield "chirps", problems.chirps(seed, cycles=cycles), "cos", 5e-3
    yield "chirps-clean", problems.chirps(seed, noise=0, cycles=cycles), "cos", 1e-8
    triangles = problems.chirps(seed, 10_000, 0, problems.triangle, stretch * (23, 84, 190))
    yield "triangles", triangles, "triangle", 1e-6
    yield "triangles", triangles, "unknown", 5e-3


def command(signal: Columns, waveform: str) -> tuple[list[np.ndarray], float, float]:
    """The modes, the seconds, and the peak megabytes where the system tells them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.csv")
        write_csv(cgc.Table(signal), path)
        words = [
            sys.executable,
            "-m",
            "cgc",
            "modes",
            path,
            "--waveform",
            waveform,
            "--out",
            folder,
        ]
        started, memory = perf_counter(), np.nan
        with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
            if sys.platform == "linux":
                memory = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        seconds = perf_counter() - started
        table = cgc.read_table(Path(folder, "modes.csv"))
    return [column for name, column in table.items() if name.startswith("v")], seconds, memory


def peers() -> Iterator[tuple[str, Peer]]:
    try:
        from PyEMD import EMD
        from vmdpy import VMD
    except ImportError:
        print("For the peers: pip install EMD-signal vmdpy", file=sys.stderr)
        return
    yield "EMD-signal", lambda v: EMD()(v)
    yield "vmdpy", lambda v: VMD(v, 2000, 0, 3, 0, 1, 1e-7)[0]


def peer_cell(peer: Peer, signal: np.ndarray, truth: list[np.ndarray]) -> str:
    started = perf_counter()
    parts = peer(signal)
    seconds = perf_counter() - started
    error = max(min(problems.error(part, true) for part in parts) for true in truth)
    return f"{error:.1%} in {seconds:.2f} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", type=int, default=0, help="further seeds and frequencies")
    every = [
        (seed, *case) for seed in range(1 + parser.parse_args().variants) for case in cases(seed)
    ]
    # A child inherits its parent's peak memory, so the peers are loaded only afterwards.
    results = [command(tables["signal"], waveform) for _, _, tables, waveform, _ in every]
    others, failed = dict(peers()), False
    print("### Modes\n")
    print("| problem | seed | waveform | modes | error | goal | seconds | MB |", end="")
    print("".join(f" {name} |" for name in others) + "\n" + "|---" * (8 + len(others)) + "|")
    for case, (found, seconds, memory) in zip(every, results, strict=True):
        seed, name, tables, waveform, goal = case
        truth = [tables["truth"][f"v{k}"] for k in (1, 2, 3)]
        error = max(map(problems.error, found, truth)) if len(found) == 3 else np.inf
        failed |= error > goal
        cells = [name, seed, waveform, len(found), f"{error:.1e}", f"{goal:.0e}"]
        cells += [f"{seconds:.1f}", f"{memory:.0f}"]
        cells += [peer_cell(peer, tables["signal"]["v"], truth) for peer in others.values()]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
