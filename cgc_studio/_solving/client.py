"""The window's end of the solver process."""

import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QProcess, QTemporaryDir, QTimer

from cgc._atomic import write_atomically
from cgc_studio._solving.messages import (
    HEADER,
    Cancel,
    Failure,
    Ready,
    framed,
    is_last,
    unframed,
)


@dataclass
class _Job:
    number: int
    request: Any
    listener: Callable[[Any], None] | None
    """None once the job is cancelled."""


class SolverProcess(QObject):
    """Runs requests in turn in a child that stays warm, and replaces the child if it dies."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_warm = False
        self._process: QProcess | None = None
        self._jobs: deque[_Job] = deque()
        self._numbers = count(1)
        self._received = bytearray()
        self._last_words = b""
        # Solutions are kept here, so that they outlive the process that made them.
        self._folder = QTemporaryDir()
        self._deadline = QTimer(self, singleShot=True)
        self._deadline.timeout.connect(self._kill)
        self._turn = QTimer(self, singleShot=True, interval=1)
        self._turn.timeout.connect(self._take_one)

    @property
    def process_id(self) -> int:
        """The child's id, or 0."""
        return self._process.processId() if self._process else 0

    def start(self) -> None:
        """Start the child, if there is none, so that it has done its imports when it is needed."""
        if self._process is not None:
            return
        self._process = process = QProcess(self)
        process.readyReadStandardOutput.connect(self._read)
        process.readyReadStandardError.connect(self._read_errors)
        process.finished.connect(self._on_exit)
        process.errorOccurred.connect(self._on_error)
        # -P keeps a user's own numpy.py, say, from being imported from the current folder.
        arguments = ["-P", "-m", "cgc_studio._solving.worker", self._folder.path()]
        process.start(sys.executable, arguments)

    def ask(self, request: Any, listener: Callable[[Any], None]) -> int:
        """Queue a request. `listener` gets any news, then one last reply."""
        job = _Job(next(self._numbers), request, listener)
        self._jobs.append(job)
        if len(self._jobs) == 1:
            self._send_next()
        return job.number

    def cancel(self, number: int, grace: int = 400) -> None:
        """Drop a job: its listener hears no more. It has `grace` milliseconds to end its step,
        after which the process is killed."""
        job = next((job for job in self._jobs if job.number == number), None)
        if job is None or job.listener is None:
            return
        job.listener = None
        if job is not self._jobs[0]:
            self._jobs.remove(job)
        elif self._process:
            self._process.write(framed(number, Cancel()))
            if self.is_warm:
                self._deadline.start(grace)

    def kept(self, job: int) -> Path:
        """The file of a job's solution."""
        return Path(self._folder.filePath(f"{job}.cgc"))

    def adopt(self, solution: str) -> int:
        """A job's number for the text of a saved solution. Raises InputError."""
        job = next(self._numbers)
        write_atomically(self.kept(job), solution)
        return job

    def forget(self, job: int) -> None:
        with suppress(OSError):
            self.kept(job).unlink()

    def close(self) -> None:
        """End the child, and delete its files."""
        self._jobs.clear()
        self._deadline.stop()
        if process := self._release():
            process.kill()
            process.waitForFinished()
        self._folder.remove()

    def _release(self) -> QProcess | None:
        process, self._process, self.is_warm = self._process, None, False
        self._received, self._last_words = bytearray(), b""
        if process:
            process.blockSignals(True)
            process.deleteLater()
        return process

    def _send_next(self) -> None:
        if self._jobs:
            job = self._jobs[0]
            self.start()
            if self._process:
                self._process.write(framed(job.number, job.request))

    def _kill(self) -> None:
        if self._process:
            self._process.kill()

    def _read(self) -> None:
        assert self._process
        self._received += self._process.readAllStandardOutput().data()
        if not self._turn.isActive():
            self._turn.start()

    def _take_one(self) -> None:
        """One message to a turn of the event loop, so that what each brings reaches the screen."""
        if len(self._received) < HEADER.size:
            return
        end = HEADER.size + HEADER.unpack_from(self._received)[0]
        if len(self._received) >= end:
            number, message = unframed(self._received[HEADER.size : end])
            del self._received[:end]
            self._deliver(number, message)
            self._turn.start()

    def _deliver(self, number: int, message: Any) -> None:
        if isinstance(message, Ready):
            self.is_warm = True
        elif self._jobs and self._jobs[0].number == number:
            job = self._jobs[0]
            if is_last(message):
                self._deadline.stop()
                self._jobs.popleft()
                self._send_next()
            if job.listener:
                job.listener(message)

    def _read_errors(self) -> None:
        assert self._process
        self._last_words += self._process.readAllStandardError().data()
        self._last_words = self._last_words[-4000:]

    def _on_error(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._on_exit()

    def _on_exit(self) -> None:
        was_warm, details = self.is_warm, self._last_words.decode(errors="replace")
        self._release()
        message = (
            "The solver process died, perhaps for lack of memory. Nothing is lost: solve again."
            if was_warm
            else "The solver process could not start."
        )
        if self._jobs:
            self._deliver(self._jobs[0].number, Failure(message, details=details))
        if was_warm:
            self.start()
