"""Workers on this machine. Each is a process with a thread to look after it.

The standard library's pool loses all its work when one worker dies, and imports the user's script
in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from cgc._batch.case import DIED, Case, Outcome

_ATTEMPTS = 3
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Processes:
    """A worker that dies is replaced, and its case is tried again."""

    def __init__(self, jobs: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
        self._jobs = jobs or cores
        self._environment = dict.fromkeys(_THREADS, str(max(1, cores // self._jobs))) | os.environ
        self._threads = ThreadPoolExecutor(self._jobs)
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    @property
    def size(self) -> int:
        return self._jobs

    def submit(self, case: Case) -> Future[Outcome]:
        return self._threads.submit(self._run, case)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._children.values():
                child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children.values():
            _bury(child)

    def _run(self, case: Case) -> Outcome:
        for _ in range(_ATTEMPTS):
            if (child := self._child()) is None:
                break
            assert child.stdin and child.stdout
            try:
                pickle.dump(case, child.stdin)
                child.stdin.flush()
                outcome: Outcome = pickle.load(child.stdout)
                return outcome
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    _bury(self._children.pop(threading.get_ident()))
        return DIED

    def _child(self) -> subprocess.Popen[bytes] | None:
        """This thread's worker, started if need be; None once the pool is closed."""
        with self._lock:
            if self._closed:
                return None
            if threading.get_ident() not in self._children:
                # -P keeps a user's own numpy.py, say, from being imported from the current folder.
                self._children[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "cgc._batch.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment,
                    # The terminal's Ctrl-C is for the study, which then ends its workers.
                    start_new_session=True,
                )
            return self._children[threading.get_ident()]


def _bury(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), child:
        child.kill()
