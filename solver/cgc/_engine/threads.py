"""How many threads BLAS gets.

On small matrices, waking a second costs more than it gives. And the wheels of NumPy and SciPy each
bring their own BLAS, whose idle threads spin against each other's; so only SciPy's, which does the
factorisations, ever has several.
"""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

from cgc._engine.setup import Setup

_MANY_ROWS = 1100


@cache
def _pools(large: bool) -> ThreadpoolController:
    """Those to hold to one thread."""
    pools = ThreadpoolController().select(user_api="blas")
    paths = [pool.filepath for pool in pools.lib_controllers]
    return (
        pools.select(filepath=[p for p in paths if "numpy" in p and len(paths) > 1])
        if large
        else pools
    )


def tuned_threads(setup: Setup) -> AbstractContextManager[object]:
    rows = sum(len(block.rows) for block in setup.problem.blocks)
    limit: AbstractContextManager[object] = _pools(rows > _MANY_ROWS and not setup.dynamics).limit(
        limits=1
    )
    return limit
