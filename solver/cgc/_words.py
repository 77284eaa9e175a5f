"""Lists and rows in plain words."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 5) -> str:
    """`a`, `a and b`, `a, b and c`, or `a, b, c, d, e and 7 more`."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def rows_in_words(rows: Sequence[int]) -> str:
    """Rows as users count them, from 1."""
    return f"row{'s' * (len(rows) > 1)} {listed([row + 1 for row in sorted(rows)])}"
