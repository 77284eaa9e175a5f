"""The models that are offered for a first fit. Each is ordinary equations."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cgc._diagram.document import Diagram, Link
from cgc._diagram.notation import equations, parse
from cgc._errors import InputError
from cgc_studio._solving.pictures import is_wide
from cgc_studio._state.elements import fresh

_FAR = 3
"""An input that starts this many of its ranges from 0, as years do, is counted from its start."""
_FIELD = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Model:
    """In `text`, {y} is the output and {x} the input. Other fields are names of its own."""

    title: str
    text: str
    sketch: str
    """Its shape, as a formula of x from 0 to 1."""
    further: Literal["none", "any", "drive", "optional drive"] = "none"
    """Which other columns it can take."""
    has_count: bool = False

    @property
    def is_formula(self) -> bool:
        """Whether all that it leaves unknown is constants."""
        return self.text.startswith("unknown {") and "{y}(" not in self.text


MODELS = (
    Model(
        "Unknown law",
        "unknown function {f}\n{y} = {f}({inputs})",
        "x + 0.2*sin(9*x)",
        further="any",
    ),
    Model("Line", "unknown {slopes}, {intercept}\n{y} = {terms} + {intercept}", "x", further="any"),
    Model(
        "Exponential",
        "unknown {amplitude}, {rate}, {offset}\n{y} = {amplitude}*exp({rate}*{since}) + {offset}",
        "exp(-4*x)",
    ),
    Model(
        "Logistic",
        "unknown {top}, {rate}, {middle}\n{y} = {top}/(1 + exp(-{rate}*({x} - {middle})))",
        "1/(1 + exp(6 - 12*x))",
    ),
    Model(
        "Dose and response",
        "unknown {bottom}, {top}, {EC50} > 0, {hill} > 0\n"
        "{y} = {bottom} + ({top} - {bottom}){occupied}",
        "x^2/(0.04 + x^2)",
    ),
    Model(
        "Peaks",
        "unknown {shapes}, {baseline}\n{y} = {peaks} + {baseline}",
        "exp(-150*(x - 0.3)^2) + 0.6*exp(-150*(x - 0.7)^2)",
        has_count=True,
    ),
    Model(
        "Sine",
        "unknown {amplitude}, {frequency} > 0, {phase}, {offset}\n"
        "{y} = {amplitude}*sin(2*pi*{frequency}*{since} + {phase}) + {offset}",
        "sin(12.6*x)",
    ),
    Model(
        "First order with dead time",
        "unknown {y}({x}), {gain}, {tau} > 0, {delay} > 0, {rest}\n"
        "{tau}*d({y}, {x}) = {rest} - {y} + {gain}*{u}({x} - {delay})",
        "if(x < 0.25, 0, 1 - exp(1.5 - 6*x))",
        further="drive",
    ),
    Model(
        "Oscillator",
        "unknown {y}({x}), {omega} > 0, {zeta}, {rest}{and_gain}\n"
        "d({y}, {x}, {x}) = {omega}^2*({rest} - {y}{driven}) - 2*{zeta}*{omega}*d({y}, {x})",
        "exp(-2.5*x)*cos(19*x)",
        further="optional drive",
    ),
)


def model_text(
    model: Model,
    output: str,
    inputs: Sequence[str],
    cells: np.ndarray,
    count: int = 1,
    taken: Collection[str] = (),
) -> str:
    """`cells` are those of the first input, whose range decides some of the wording.

    Raises InputError."""
    x, *others = inputs
    if output in inputs:
        raise InputError(f"{output} cannot depend on itself: choose another column.")
    if model.further == "drive" and not others:
        raise InputError("This model needs the column that drives it, beside the time.")
    drive = others[:1] if "drive" in model.further else []
    each = [f"{{slope_{name}}}" for name in inputs] if others else ["{slope}"]
    tags = [str(k + 1) if count > 1 else "" for k in range(count)]
    cells = cells[np.isfinite(cells)]
    low = cells.min(initial=np.inf)
    origin = float(low) if cells.size and abs(low) > _FAR * np.ptp(cells) else 0.0
    hill = "/(1 + ({EC50}/{x})^{hill})"
    pieces = {
        "inputs": ", ".join([f"log10({x})" if is_wide(cells) else x, *others]),
        "occupied": hill if low > 0 else f"*if({x} > 0, 1{hill}, 0)",
        "since": f"({x} - {origin:.10g})".replace("- -", "+ ") if origin else x,
        "slopes": ", ".join(each),
        "terms": " + ".join(f"{slope}*{name}" for slope, name in zip(each, inputs, strict=True)),
        "shapes": ", ".join(f"{{height{k}}}, {{centre{k}}}, {{width{k}}} > 0" for k in tags),
        "peaks": " + ".join(
            f"{{height{k}}}*exp(-(({x} - {{centre{k}}})/{{width{k}}})^2/2)" for k in tags
        ),
        "and_gain": ", {gain}" * len(drive),
        "driven": " + {gain}*{u}" * len(drive),
    }
    given = {"y": output, "x": x, "u": "".join(drive)}
    used = {output, *inputs, *taken}
    text = _FIELD.sub(lambda field: pieces.get(field[1], field[0]), model.text)
    return _FIELD.sub(lambda field: given.get(field[1]) or fresh(used, field[1]), text)


def with_model(
    diagram: Diagram, text: str, link: Link, columns: Mapping[str, str], per: str | None = None
) -> Diagram:
    """The tables of `diagram` under new equations. `columns` is each variable's column in `link`,
    and every constant has a value for each label in the column `per`.

    Raises InputError.
    """
    noises = {n.name: n.noise for n in diagram.nodes if n.kind == "variable" and n.noise}
    links = []
    for each in diagram.links:
        matches = {n: c for n, c in each.columns.items() if n in columns}
        if each.name == link.name:
            matches = {name: column for name, column in columns.items() if name != column}
        noise = {name: own for name, own in each.noise.items() if name in columns}
        links.append(each.model_copy(update={"columns": matches, "noise": noise, "position": None}))
    bare = diagram.model_copy(
        update={"nodes": (), "arrows": (), "functions": (), "groups": (), "links": tuple(links)}
    )
    drawn = parse(f"{text}\n{equations(bare)}", like=bare)
    # How a column was measured does not depend on the model.
    nodes = tuple(
        node.model_copy(update={"noise": noises[node.name]})
        if node.name in columns and node.name in noises
        else node
        for node in drawn.nodes
    )
    nodes = tuple(n.model_copy(update={"per": per}) if n.kind == "constant" else n for n in nodes)
    return drawn.model_copy(update={"nodes": nodes})
