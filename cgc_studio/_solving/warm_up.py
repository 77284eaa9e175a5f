"""A first, tiny solve, so that the user's first one pays for no imports."""

from contextlib import suppress

import numpy as np

import cgc


def warm_up() -> None:
    """A fault here is left for a real solve to meet, and report."""
    x = np.linspace(0, 1, 5)
    with suppress(Exception):
        cgc.solve(cgc.parse("unknown y(x)"), {"x": x, "y": np.sin(x)})
