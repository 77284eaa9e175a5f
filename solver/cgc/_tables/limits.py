"""How large a table may be, in any format."""

from cgc._errors import InputError

MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000


def check_size(rows: int, columns: int, place: str) -> None:
    if columns > MAX_COLUMNS:
        cause = (
            f"there are more than {MAX_COLUMNS:,} columns; "
            "if each sample is a column, say so (--transposed)"
        )
        raise InputError(cause, place)
    if rows * columns > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells", place)
