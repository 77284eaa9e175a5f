"""Workers of a Dask scheduler, which itself moves the cases of a worker that dies to another."""

from concurrent.futures import CancelledError, Future

from cgc._batch.case import DIED, FAILED, Case, Outcome
from cgc._errors import InputError

_CONNECTING = 5
"""Seconds."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            cause = "a scheduler needs Dask: pip install 'cgc-studio[dask]'"
            raise InputError(cause, address) from None
        self._address = address
        try:
            # A client that is given a malformed address hangs when it is discarded.
            resolve_address(address)
            self._client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers there ({error})", address) from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def size(self) -> int:
        """Workers may come and go."""
        try:
            return max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, CancelledError):
            raise self._lost() from None

    def submit(self, case: Case) -> Future[Outcome]:
        if self._client.status != "running":
            raise self._lost()
        future: Future[Outcome] = self._executor.submit(_solve_case, case)
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return DIED
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            return Outcome(FAILED, f"its worker could not run it: {error!r}")

    def close(self) -> None:
        self._client.close()

    def _lost(self) -> InputError:
        return InputError("the scheduler has gone; run the study again to resume it", self._address)


def _solve_case(case: Case) -> Outcome:
    # Only the workers load the solver.
    from cgc._batch.solving import solve_case

    return solve_case(case)
