"""The path of a complex variable in its plane: a Nyquist plot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cgc._diagram.values import COMPLEX_PARTS
from cgc_studio._solving.pictures import Curve, Picture
from cgc_studio._state.styling import against


def in_complex_planes(pictures: Sequence[Picture]) -> list[Picture]:
    """With a plane for each complex variable. A part that a measured variable repeats gives way
    to that one, which brings its points."""
    curves = {p.subject.name: p for p in pictures if isinstance(p, Curve) and not p.caption}
    measured = [curve for curve in curves.values() if curve.measured]
    found = list(pictures)
    for name in (name for name in curves if name.endswith(COMPLEX_PARTS[0])):
        stem = name.removesuffix(COMPLEX_PARTS[0])
        parts = [curves[stem + part] for part in COMPLEX_PARTS if stem + part in curves]
        if len(parts) < 2:
            continue
        twins = [next((m for m in measured if _repeats(m, part)), part) for part in parts]
        plane = replace(
            against(twins[1], twins[0]),
            key=f"{stem} plane",
            elements=parts[0].elements,
            caption=f"{stem} in the complex plane",
            measured="",
        )
        found.insert(found.index(parts[0]), replace(plane, style=replace(plane.style, log_x=False)))
        found = [each for each in found if each not in parts or each in twins]
    return found


def _repeats(curve: Curve, part: Curve) -> bool:
    """But perhaps for its sign, since −Im Z is what many instruments log."""
    one, other = (np.concatenate([[], *(s.mean for s in each.series)]) for each in (curve, part))
    return len(one) == len(other) and any(
        np.allclose(one, sign * other, rtol=1e-9, atol=0, equal_nan=True) for sign in (1, -1)
    )
