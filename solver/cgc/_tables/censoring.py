"""Cells that give only a bound on their value, such as <0.5 under a detection limit."""

import re
from collections.abc import Sequence

import numpy as np

_SIDES = {"<": -1, "≤": -1, "⩽": -1, "＜": -1, "≦": -1, ">": 1, "≥": 1, "⩾": 1, "＞": 1, "≧": 1}
_SIGN = re.compile(rf"[{''.join(_SIDES)}]=?\s*(?=\S)")


def limit_of(cell: str) -> str:
    """A stripped cell without its sign of inequality."""
    return cell[sign.end() :] if (sign := _SIGN.match(cell)) else cell


def sides_of(cells: Sequence[str]) -> np.ndarray | None:
    """-1 for each cell that is below a limit, 1 above, else 0; None if no cell is censored.

    Cells that are all bounds, from both sides, are the names of classes, such as <=50 and >50.
    """
    if not _SIGN.search("".join([cell[:1] for cell in cells]) + "0"):
        return None
    sides = [_SIDES.get(cell[:1], 0) for cell in cells]
    kinds = {side for side, cell in zip(sides, cells, strict=True) if cell}
    return None if kinds == {-1, 1} else np.array(sides, np.int8)
