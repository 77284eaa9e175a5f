"""A plot as the user has asked for it: against another variable, or with others laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cgc_studio._solving.pictures import NO_POINTS, Axis, Curve, Field, Picture, Series, Style

_FIELD_STEP = 3
"""The pixels of a map are interpolated, and only every third is a computed value."""


def partners(picture: Curve, pictures: Sequence[Picture]) -> dict[str, Curve]:
    """The plots of other variables along the same axis, by name. A fit comes before bare data."""
    found: dict[str, Curve] = {}
    for other in pictures:
        if isinstance(other, Curve) and other.across.name == picture.across.name and other.series:
            found.setdefault(other.subject.name, other)
    found.pop(picture.subject.name, None)
    return found


def styled(picture: Curve, style: Style, others: Mapping[str, Curve]) -> Curve:
    if style.only and any(each.label == style.only for each in picture.series):
        picture = replace(_only(picture, style.only), caption=style.only)
        others = {n: _only(each, style.only) for n, each in others.items()}
    laid = [picture, *(others[name] for name in style.beside if name in others)]
    if style.against in others:
        base = others[str(style.against)]
        laid = [against(each, base) for each in laid]
    picture = laid[0]
    if len(laid) > 1:
        series = tuple(
            replace(s, label=each.subject.name + f", {s.label}" * (len(each.series) > 1))
            for each in laid
            for s in each.series
        )
        unit = picture.subject.unit * (len({each.subject.unit for each in laid}) == 1)
        subject = Axis(", ".join(each.subject.name for each in laid), unit)
        picture = replace(picture, series=series, subject=subject, arguments=())
    return replace(picture, style=style)


def _only(picture: Curve, label: str | None) -> Curve:
    chosen = tuple(each for each in picture.series if each.label == label)
    return replace(picture, series=chosen or picture.series)


def against(picture: Curve, base: Curve) -> Curve:
    """The path that two variables take together. A band along one axis would mislead."""
    series = []
    for own, other in zip(picture.series, base.series, strict=False):
        (t, y), (s, x) = _course(own), _course(other)
        path = np.interp(t, s, x, np.nan, np.nan) if len(s) else np.full(len(t), np.nan)
        _, i, j = np.intersect1d(own.observed[:, 0], other.observed[:, 0], return_indices=True)
        if np.array_equal(own.observed[:, 0], other.observed[:, 0]):
            # Rows that share an input, as replicates do, pair by their order.
            i = j = np.arange(len(own.observed))
        points = np.c_[other.observed[j, 1], own.observed[i, 1]]
        path, y = (path, y) if len(own.x) else NO_POINTS.T
        series.append(Series(own.label, path, y, y, y, points, own.joined))
    return replace(picture, across=base.subject, series=tuple(series), arguments=())


def _course(series: Series) -> tuple[np.ndarray, np.ndarray]:
    x, y = (series.x, series.mean) if len(series.x) else series.observed.T
    order = np.argsort(x, kind="stable")
    return x[order], y[order]


def as_text(picture: Curve | Field) -> str:
    """Its numbers in columns parted by tabs, as a spreadsheet takes them."""
    if isinstance(picture, Field):
        grids = (*np.meshgrid(*picture.grid, indexing="ij"), *picture.layers.values())
        cells = np.column_stack([each[::_FIELD_STEP, ::_FIELD_STEP].ravel() for each in grids])
        lines = ["\t".join((*(axis.name for axis in picture.axes), *picture.layers))]
        inside = cells[np.isfinite(cells[:, 2])].tolist()
        return "\n".join(lines + ["\t".join(f"{n:.7g}" for n in row) for row in inside])
    x, y = picture.across.name, picture.subject.name
    lines = ["\t".join(("series", "kind", x, y, "low", "high"))]
    for s in picture.series:
        for kind, rows in ((1, np.c_[s.x, s.mean, s.low, s.high]), (0, s.observed)):
            for numbers in rows.tolist():
                texts = (repr(number) if number == number else "" for number in numbers)
                lines.append("\t".join((s.label, picture.words[kind], *texts)))
    return "\n".join(lines)
