"""Follow a solve: a progress bar on a terminal, and Ctrl-C to stop early."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cgc._cli.output import complain

if TYPE_CHECKING:
    from cgc import Solution, Step


def follow(steps: "Iterable[Step]") -> "Solution":
    """The last step's solution. Ctrl-C makes the current step the last; a second one aborts."""
    with progress_bar("compiling") as show, _interruption() as interrupted:
        for step in steps:
            show(step.progress, f"{step.stage}, iteration {step.iteration}, loss {step.loss:.5g}")
            if step.done or interrupted.is_set():
                break
        return step.solution


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    interrupted = threading.Event()

    def handle(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupted.set()
        complain("note", "stopping after this step; press Ctrl-C again to give up the results")

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def progress_bar(first: str) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that shows the share that is done, and some words. Only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda share, words: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), text
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(first, total=1.0)
        yield lambda share, words: progress.update(task, completed=share, description=words)
