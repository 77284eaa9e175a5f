"""How many threads BLAS gets. On small matrices, waking a second costs more than it gives."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

from cgc._engine.estimate import Estimate


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def tuned_threads(estimate: Estimate) -> AbstractContextManager[object]:
    if max((curve.basis.size for curve in estimate.state.curves.values()), default=0) > 10**9:
        return nullcontext()
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
