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
    with _progress_bar() as show, _interruption() as interrupted:
        for step in steps:
            show(step)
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
def _progress_bar() -> "Iterator[Callable[[Step], None]]":
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), text
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("compiling", total=1.0)

        def show(step: "Step") -> None:
            state = f"{step.stage}, iteration {step.iteration}, loss {step.loss:.5g}"
            progress.update(task, completed=step.progress, description=state)

        yield show
