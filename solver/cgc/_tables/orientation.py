"""Whether a matrix has a row for each sample, as it should, or a column."""

import numpy as np

MAY_BE_TRANSPOSED = (
    "there are far more columns than rows; if each sample is a column, say so (--transposed)"
)
TAKEN_AS_TRANSPOSED = (
    "the matrix was transposed, since each sample seems to be a column; "
    "if not, say so (--no-transposed)"
)
_FEWEST_COLUMNS, _WIDE = 10, 4


def is_wide(rows: int, columns: int) -> bool:
    return columns >= max(_FEWEST_COLUMNS, _WIDE * rows)


def is_axis(values: np.ndarray) -> bool:
    """Whether they rise throughout, as a time does."""
    return values.dtype.kind in "fiu" and bool((values[1:] > values[:-1]).all())
