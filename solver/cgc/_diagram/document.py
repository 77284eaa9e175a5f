"""The document: an immutable, versioned model of a drawing.

A setting that is None is learned from the data. Every noise and slack is a standard deviation in
the units of what it disturbs, 0 meaning exact: the paper's λ is 1 / sd².
"""

import os
from numbers import Real
from typing import Annotated, Any, Literal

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


class Noise(_Model):
    """The error of a variable's observed cells (the paper's λ3)."""

    sd: Deviation | None = None
    relative: bool = False
    """`sd` is a fraction of the value."""
    column: str | None = None
    """The column that holds each cell's standard deviation, in place of `sd`."""
    heavy_tails: bool = False
    """Student's t with four degrees of freedom, which shrugs off outliers."""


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


class Constant(_Node):
    """A red square: one unknown number for all rows."""

    kind: Literal["constant"] = "constant"
    guess: float | None = None
    positive: bool = False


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


class Reading(_Model):
    """How to read a table's file. What is None is detected. Lines count from 1."""

    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """A space stands for any run of spaces and tabs."""
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None
    """The line of the column names; 0 if there is none."""
    first_line: Annotated[int, Field(ge=1)] | None = None
    last_line: Annotated[int, Field(ge=1)] | None = None
    sheet: str | None = None
    """A workbook's sheet; or one array of a .npz or .mat file."""
    day_first: bool | None = None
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


class Function(_Model):
    """A function that arrows share by its name: unknown and red, unless it has a `table`."""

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
    table: Tabulation | None = None
    """The function is known, and its arrows are black. The other settings then mean nothing."""

    @model_serializer(mode="wrap")
    def _without_absent_table(self, write: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A document that has no known function stays one that the first release reads."""
        return {k: v for k, v in write(self).items() if k != "table" or v is not None}


class Link(_Model):
    """A dashed link: a table from a `path`, from embedded `cells`, or generated on a `domain`."""

    name: str
    path: str | None = None
    """Saved relative to the document's folder where possible; absolute in memory."""
    reading: Reading = Reading()
    cells: dict[str, tuple[float | None, ...]] | None = None
    labels: dict[str, tuple[str, ...]] = {}
    """For the columns of `cells` that hold words, the words that 0, 1, … stand for."""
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


class Options(_Model):
    """How to solve."""

    learning: Literal["evidence", "map", "empirical-bayes", "cross-validation", "kernel-flows"] = (
        "evidence"
    )
    route: Literal["auto", "weights", "residuals", "sparse"] = "auto"
    max_iterations: Annotated[int, Field(ge=1)] = 1000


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
