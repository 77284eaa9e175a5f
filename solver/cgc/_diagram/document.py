"""The document: an immutable, versioned model of a drawing.

A setting that is None is learned from the data. Every noise and slack is a standard deviation in
the units of what it disturbs, 0 meaning exact: the paper's λ is 1 / sd².
"""

import os
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
)

Deviation = Annotated[float, Field(ge=0)]
Position = tuple[float, float]

_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _Extended(_Model):
    """Its `_later` fields are saved only where set, so the first release reads what it can."""

    _later: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unset(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        unset = {key for key in self._later if getattr(self, key) == fields[key].default}
        return {key: value for key, value in write(self).items() if key not in unset}


class Noise(_Extended):
    """The error of a variable's observed cells (the paper's λ3)."""

    _later = ("distribution", "trials", "floor")
    sd: Deviation | None = None
    relative: bool = False
    """`sd` is a fraction of the value."""
    column: str | None = None
    """The column that holds each cell's standard deviation, in place of `sd`."""
    heavy_tails: bool = False
    """Student's t with four degrees of freedom, which shrugs off outliers."""
    distribution: Literal["gaussian", "lognormal", "counts", "yes_no", "binomial"] = "gaussian"
    """A lognormal cell has the variable as its median, and `sd` is that of its logarithm. The
    others have it as their mean."""
    trials: Annotated[int, Field(ge=1)] | str | None = None
    """Of a binomial cell: a number, or the column that holds it."""
    floor: Deviation | None = 0.0
    """What is added to a `relative` deviation."""

    @property
    def is_discrete(self) -> bool:
        """Whether cells are whole numbers, whose mean fixes their deviation."""
        return self.distribution in ("counts", "yes_no", "binomial")

    @property
    def is_share(self) -> bool:
        """Whether `sd` is a pure number, and not in the variable's units."""
        return self.relative or self.distribution == "lognormal"

    @property
    def fault(self) -> str | None:
        """Why these settings do not go together."""
        stated = self.sd is not None or self.column is not None
        if self.is_discrete and (stated or self.relative or self.heavy_tails):
            return f"{self.distribution} fixes the whole noise, and takes no other part"
        if self.distribution == "lognormal" and (self.relative or self.sd == 0):
            return "lognormal takes the deviation of the logarithm, above 0, as in lognormal(0.2)"
        if (self.distribution == "binomial") != bool(self.trials):
            return "binomial, and no other noise, takes a number of trials, as in binomial(n)"
        if self.floor != 0 and (not self.relative or self.sd == 0 or self.column is not None):
            return "a floor goes with a share above 0, as in 0.1 + 5%, and with no column"
        return None


class Prior(_Model):
    """What is believed of a constant before the data."""

    family: Literal["normal", "lognormal"] = "normal"
    centre: float
    """The mean, or the median."""
    sd: Annotated[float, Field(gt=0)]
    """Of the constant, or of its logarithm."""

    @property
    def fault(self) -> str | None:
        is_void = self.family == "lognormal" and self.centre <= 0
        return "lognormal takes the median itself, above 0, not its logarithm" if is_void else None


class _Node(_Model):
    name: str
    """Unique among nodes. One that starts with an underscore is a helper: it is drawn without
    its name, written inline in the equations, and left out of the results."""
    position: Position = (0.0, 0.0)


class Variable(_Node):
    """A black square: the sum of its incoming arrows, or an input if it has none."""

    kind: Literal["variable"] = "variable"
    size: Annotated[int, Field(ge=1)] | None = None
    """The number of components; by default that of the incoming arrows, or 1."""
    noise: Noise | None = None
    """By default an input is exact, and any other variable's noise is learned."""
    slack: Deviation | None = 0.0
    """How far the variable may differ from the sum of its arrows (λ2)."""
    between: Literal["hold", "linear", "smooth"] | None = None
    """How an input of a differential equation passes from row to row; by default, by its look."""
    repeat: int = 1
    """How many times the block that makes it is applied, each time with new copies of its
    functions and noise. A negative number takes the functions' copies in reverse order."""


class Tuple(_Node):
    """A circle: its incoming variables, in the order of their arrows in the document."""

    kind: Literal["tuple"] = "tuple"


class Random(_Node):
    """A blue square: centred Gaussian, new in each row. Incoming arrows must sum to it."""

    kind: Literal["random"] = "random"
    size: Annotated[int, Field(ge=1)] | None = None
    sd: Annotated[float, Field(gt=0)] | None = 1.0


class Constant(_Node, _Extended):
    """A red square: one unknown number for all rows, or one for each group of rows."""

    _later = ("per", "spread", "prior")
    kind: Literal["constant"] = "constant"
    guess: float | None = None
    positive: bool = False
    per: str | None = None
    """The column whose labels each have their own value, or `run`."""
    spread: Annotated[float, Field(gt=0)] | Literal["learn"] | None = None
    """The deviation of the population that those are drawn from, of their logarithms if they are
    positive. With None they are separate."""
    prior: Prior | None = None
    """Of a population's centre, or else of each value."""


class Constraint(_Node):
    """An implicit equation or an inequality: the sum of its incoming arrows is 0, or at least 0."""

    kind: Literal["constraint"] = "constraint"
    relation: Literal["=", ">="] = "="
    slack: Deviation | None = None
    """How far it may be violated (λ2). An inequality that has none is exact."""
    left_terms: Annotated[int, Field(ge=0)] | None = None
    """How many terms of its sum are written left of the sign; only for display."""


class Jump(_Node):
    """A sudden rise of the state that its outgoing arrow points to, by the sum of its incoming
    arrows."""

    kind: Literal["jump"] = "jump"
    at: float | None = None
    """Its time. By default it happens in each row where the amount has a cell other than 0."""


Node = Annotated[
    Variable | Tuple | Random | Constant | Constraint | Jump, Field(discriminator="kind")
]


class Arrow(_Model):
    """A solid arrow: red if its `function` is unknown, else black, or blue from a random node."""

    id: str
    source: str
    target: str
    function: str | None = None
    formula: str = ""
    """Black: a formula of the source, blank for the identity. Red: a linear functional of the
    function, such as `d(u, x, x)` or `-u`, blank for its value."""
    slack: Deviation | None = 0.0
    """Noise added to what the arrow carries (λ1)."""


class Reading(_Extended):
    """How to read a table's file. What is None is detected. Lines count from 1."""

    _later = ("year_first", "transposed")
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """A space stands for any run of spaces and tabs."""
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None
    """The line of the column names; 0 if there is none."""
    first_line: Annotated[int, Field(ge=1)] | None = None
    last_line: Annotated[int, Field(ge=1)] | None = None
    sheet: str | None = None
    """A workbook's sheet; or one array or group of a file that has several."""
    day_first: bool | None = None
    year_first: bool | None = None
    """Whether 24-03-05 is in 2024. If it is not, `day_first` applies."""
    transposed: bool | None = None
    """Whether each sample is a column, and each variable a row."""
    missing: tuple[str, ...] = ()
    """Further words or numbers that mark an unobserved cell, such as OVER or -9999."""
    names: tuple[str, ...] = ()
    """A name for every column, in place of the file's."""
    units: dict[str, str] = {}
    """Column to unit, in place of the file's."""
    mask: str | None = None
    """A table of the same shape, 1 where a cell is observed; relative to the table's folder."""

    @field_validator("separator", "decimal", mode="before")
    @classmethod
    def _named_mark(cls, value: object) -> object:
        return _MARKS.get(value, value) if isinstance(value, str) else value

    @field_validator("missing", mode="before")
    @classmethod
    def _words(cls, value: object) -> object:
        """One word or number, or several."""
        items = [value] if isinstance(value, str | Real) else value
        if isinstance(items, list | tuple):
            return [str(item) if isinstance(item, Real) else item for item in items]
        return value

    @field_validator("mask", mode="before")
    @classmethod
    def _path(cls, value: object) -> object:
        return os.fspath(value) if isinstance(value, os.PathLike) else value


class Tabulation(_Model):
    """The table of a known function of one input: from a `path`, or from embedded `rows`."""

    path: str | None = None
    """Saved relative to the document's folder where possible; absolute in memory."""
    reading: Reading = Reading()
    input: str | None = None
    """The column of the input; by default the only one beside `output`."""
    output: str
    between: Literal["hold", "linear", "smooth"] = "linear"
    rows: tuple[tuple[float, float], ...] | None = None
    """Input and value, by rising input. Beside a `path`, they are what a solve has read from it."""

    @property
    def is_embedded(self) -> bool:
        return self.path is None and self.rows is not None

    def embedded(self) -> "Tabulation":
        return self.model_copy(update={"path": None, "reading": Reading()})


class Function(_Extended):
    """A function that arrows share by its name: unknown and red, unless it has a `table`."""

    _later = ("table", "periodic")
    name: str
    kernel: str | None = None
    """Such as `gaussian(length=0.5) + linear()`. What it leaves out is learned."""
    mean: float | None = None
    positive: bool = False
    """The function is exp(g); `kernel` and `mean` then describe g."""
    per_run: bool | None = None
    """Each table, and each value of a table's `run` column, has its own copy. By default the
    states of a differential equation do, when the data look like several runs."""
    coupling: str | None = None
    """How the components of a vector function are tied, such as `curl_free` or `shifts`."""
    periodic: tuple[str, ...] = ()
    """The inputs in which it, and its derivatives, match across the ends of the domain."""
    table: Tabulation | None = None
    """The function is known, and its arrows are black. The other settings then mean nothing."""


class Link(_Extended):
    """A dashed link: a table from a `path`, from embedded `cells`, or generated on a `domain`."""

    _later = ("typed", "censored")
    name: str
    path: str | None = None
    """Saved relative to the document's folder where possible; absolute in memory."""
    reading: Reading = Reading()
    cells: dict[str, tuple[float | None, ...]] | None = None
    labels: dict[str, tuple[str, ...]] = {}
    """For the columns of `cells` that hold words, the words that 0, 1, … stand for."""
    typed: dict[str, tuple[str, ...]] = {}
    """For the numbers in `cells` that are labels, each as it was typed, such as 007."""
    censored: dict[str, tuple[Literal[-1, 0, 1], ...]] = {}
    """For the columns of `cells` that hold limits: −1 where the value is below, 1 where above."""
    domain: str | None = None
    values: dict[str, str] = {}
    """Further columns, as formulas of the others."""
    columns: dict[str, str | None] = {}
    """Variable to column, where matching by name is not wanted; None leaves it unobserved."""
    excluded: dict[str, tuple[Annotated[int, Field(ge=0)], ...]] = {}
    """Column to the rows, counted from 0, whose cells are treated as unobserved."""
    noise: dict[str, Noise] = {}
    """By variable, where this table's noise differs from the variable's own."""
    position: Position | None = None


class Note(_Model):
    """Plain text on the canvas. It means nothing to the solver."""

    id: str
    text: str = ""
    position: Position = (0.0, 0.0)


class Group(_Model):
    """A frame around nodes, which can collapse to one box. It means nothing to the solver."""

    name: str
    members: tuple[str, ...] = ()
    """Names of nodes. One that no node has is ignored."""
    collapsed: bool = False


class Options(_Extended):
    """How to solve."""

    _later = ("tolerance",)
    learning: Literal["evidence", "map", "empirical-bayes", "cross-validation", "kernel-flows"] = (
        "evidence"
    )
    route: Literal["auto", "weights", "residuals", "sparse"] = "auto"
    max_iterations: Annotated[int, Field(ge=1)] = 1000
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The error to which a field is refined, as a share of its spread."""


class Diagram(_Model):
    """A whole drawing. It may be unfinished: `cgc.check` says whether it can be solved."""

    format: Literal["cgc-diagram"] = "cgc-diagram"
    version: Literal[1] = 1
    title: str = ""
    description: str = ""
    nodes: tuple[Node, ...] = ()
    arrows: tuple[Arrow, ...] = ()
    functions: tuple[Function, ...] = ()
    links: tuple[Link, ...] = ()
    notes: tuple[Note, ...] = ()
    groups: tuple[Group, ...] = ()
    options: Options = Options()
