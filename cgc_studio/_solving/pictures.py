"""What a plot shows, as plain arrays. The solver process computes these, and the window draws."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

VALUE, UNCERTAINTY, BOUND = "Value", "Uncertainty (sd)", "Error bound"
"""Layers of a field. Any other is a residual."""
BAND = 1.959964
"""Standard deviations to either side, for 95 %."""
NO_POINTS = np.empty((0, 2))
MOST_POINTS, MOST_RUNS, _MOST_BANDS = 2000, 12, 6
_WIDE, _WIDE_MEDIAN = 1000, 0.03
"""Inputs that span this ratio, half of them within this share of the range, get a log axis."""
_ZEROS = 0.15


def is_wide(x: np.ndarray) -> bool:
    """Whether values are spread by ratio, as doses are."""
    return bool(len(x) > 3 and 0 < _WIDE * x.min() <= x.max() > np.median(x) / _WIDE_MEDIAN)


def suits_log_axis(x: np.ndarray) -> bool:
    """A few zeros, such as a start or a control, do not forbid one: the plot owns up to them."""
    return bool((x >= 0).all() and (x == 0).sum() <= _ZEROS * len(x) and is_wide(x[x > 0]))


def thinned(rows: np.ndarray) -> np.ndarray:
    """No more rows than a plot can show."""
    return rows[:: max(1, -(-len(rows) // MOST_POINTS))]


@dataclass(frozen=True)
class Axis:
    """A quantity by its name in the diagram, with the unit that its column gave."""

    name: str
    unit: str = ""
    is_wide: bool = False
    """Whether it is an input whose cells call for a log axis."""


@dataclass(frozen=True, eq=False)
class Series:
    """Values with their standard deviations, and the observations, of one table or run."""

    label: str
    x: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    """The band at 95 %."""
    observed: np.ndarray
    """Points, as rows of (x, y)."""
    joined: bool = True
    """False where the rows are separate samples, through which no line should be drawn."""
    bound: np.ndarray | None = None
    """The paper's bound on the error, σ·‖f‖, to either side of the mean."""
    scatter: tuple[np.ndarray, np.ndarray] | None = None
    """The band that holds 95 % of new measurements."""
    limits: np.ndarray | None = None
    """Censored cells, as rows of (x, y, side). The side is -1 where the value is below y."""


Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Style:
    """What the user has asked of one plot. None leaves a choice to the plot."""

    log_x: bool | None = None
    log_y: bool = False
    limits: tuple[Limits, Limits] = ((None, None), (None, None))
    band: bool | None = None
    scatter: bool = False
    legend: bool | None = None
    against: str | None = None
    beside: tuple[str, ...] = ()
    only: str | None = None
    """The label of the one series to show."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Picture:
    """One plot. Its `key` is the same from step to step and from solve to solve."""

    columns: ClassVar[int] = 1
    height: ClassVar[int] = 155
    """The room that it needs in the panel: columns of its grid, and pixels."""

    key: str
    subject: Axis
    arguments: tuple[str, ...] = ()
    """The inputs, if the subject is an unknown function."""
    elements: tuple[str, ...]
    """The nodes and the function whose selection should bring this plot forward."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(Picture):
    """A quantity against one other."""

    across: Axis
    series: tuple[Series, ...]
    caption: str = ""
    """Follows the title, if the curves are not the subject's values."""
    measured: str = ""
    """The variable whose cells are the points."""
    words: tuple[str, str, str] = ("measured", "fit", "95 % band of the true value")
    """For the legend: the points, the line and the band."""
    guide: np.ndarray | None = None
    """A line to judge by, as rows of (x, y), such as the height at which an interval ends."""
    guide_words: str = ""
    ceiling: float | None = None
    runs: int = 0
    """How many there are, if they are too many to be shown at once."""
    style: Style = Style()

    @property
    def has_band(self) -> bool:
        """Many bands would hide one another, so they wait to be asked for."""
        return len(self.series) <= _MOST_BANDS if self.style.band is None else self.style.band

    @property
    def logs(self) -> tuple[bool, bool]:
        """Whether each axis is logarithmic."""
        if self.style.log_x is not None:
            return self.style.log_x, self.style.log_y
        x = np.concatenate([[], *(each.observed[:, 0] for each in self.series)])
        return self.across.is_wide or suits_log_axis(x), self.style.log_y


@dataclass(frozen=True)
class Depth:
    """An input beyond the second, and where the plane cuts it."""

    axis: Axis
    low: float
    high: float
    value: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(Picture):
    """A quantity over a plane."""

    columns, height = 2, 250

    axes: tuple[Axis, Axis]
    grid: tuple[np.ndarray, np.ndarray]
    layers: dict[str, np.ndarray]
    """By title, each indexed [x, y] and NaN outside the domain."""
    sensors: np.ndarray
    """Where it was observed, as rows of (x, y, value); nowhere, if dots would hide the map."""
    depths: tuple[Depth, ...] = ()
    boxes: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    """Its mesh, as rows of (left, bottom, right, top)."""
    is_final: bool = True
    streamlines: tuple[np.ndarray, ...] = ()

    @property
    def shape(self) -> float | None:
        """Its height over its width, if both axes are of one kind and it can be drawn to scale."""
        (across, up), (x, y) = self.axes, self.grid
        same_kind = across.unit == up.unit and (up.unit or {across.name, up.name} <= set("xyz"))
        ratio = float(np.ptp(y) / np.ptp(x))
        return ratio if same_kind and 0.2 < ratio < 5 else None


@dataclass(frozen=True, eq=False)
class Marks:
    """What is drawn in one colour, as rows of (x, y)."""

    label: str
    points: np.ndarray
    line: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Cloud(Picture):
    """Points of a plane by label."""

    columns, height = 2, 250

    axes: tuple[Axis, Axis]
    marks: tuple[Marks, ...]
    grid: np.ndarray
    """Faint lines, as rows of (x, y) with NaN between them."""
    caption: str = ""


@dataclass(frozen=True)
class Viewpoint:
    """Where the user has put the sliders, by the name of the input, and what else to show."""

    cuts: dict[str, float] = field(default_factory=dict)
    bound: bool = False
    gamblets: bool = False
    scatter: bool = False
    first_run: int = 0
    """The index of the first that is plotted, where there are more than MOST_RUNS."""
