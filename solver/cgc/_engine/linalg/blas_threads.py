"""How many threads BLAS gets.

On small matrices, waking a second thread costs more than it saves. The wheels of NumPy and SciPy
each bring their own BLAS, whose idle threads compete for the cores; so only SciPy's, which does the
factorisations, ever has several.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from itertools import groupby
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_MANY_ROWS = 1100
"""A Cholesky factorisation of so many rows is 4e8 flops: milliseconds, far longer than a thread
takes to wake."""
_LARGE_SIDE = 700
"""The same for a front, at 1e8 flops. Consecutive large fronts share one change of thread count."""


@cache
def _pools(large: bool) -> ThreadpoolController:
    """The thread pools to limit to one thread: all, or for `large` matrices only NumPy's."""
    pools = ThreadpoolController().select(user_api="blas")
    if not large:
        return pools
    paths = [pool.filepath for pool in pools.lib_controllers]
    return pools.select(filepath=[p for p in paths if "numpy" in p and len(paths) > 1])


def threads_for(dense_rows: int) -> AbstractContextManager[object]:
    """The threads that suit dense matrices of so many rows."""
    return _limited(dense_rows > _MANY_ROWS)


def tile_by_tile(
    items: Iterable[_Item], side: Callable[[_Item], int] = lambda _: 0
) -> Iterator[_Item]:
    """The items, each with the threads that suit the `side` of its matrices."""
    for large, run in groupby(items, lambda item: side(item) > _LARGE_SIDE):
        with _limited(large):
            yield from run


def _limited(large: bool) -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _pools(large).limit(limits=1)
    return limit
