"""modelDescription.xml."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from cgc._algebra.expression import symbol, symbols
from cgc._export.caveat import caveat_of
from cgc._export.fmu.code import indicators
from cgc._export.fmu.layout import Layout, Variable
from cgc._export.model import Model
from cgc._export.results import Results
from cgc._export.source import CREDIT

_TOLERANCE = "1e-8"
"""Asked of an importer's integrator. The usual 1e-4 or 1e-5 drifts visibly over a long record."""


def description(results: Results, model: Model, layout: Layout, name: str, guid: str) -> bytes:
    caveat, diagram = caveat_of(results), results.diagram
    remarks = [caveat.text if caveat else "", diagram.description, CREDIT]
    root = _element(
        None,
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=diagram.title or name,
        guid=guid,
        description=" ".join(filter(None, remarks)),
        generationTool="CGC Studio",
        variableNamingConvention="flat",
        numberOfEventIndicators=len(indicators(layout)),
    )
    shared = {"canNotUseMemoryManagementFunctions": "true", "canGetAndSetFMUstate": "true"}
    stepping = {"canHandleVariableCommunicationStepSize": "true", "canInterpolateInputs": "true"}
    for tag, own in (("ModelExchange", {}), ("CoSimulation", stepping)):
        kind = _element(root, tag, modelIdentifier=name, **shared, **own)
        _element(_element(kind, "SourceFiles"), "File", name=f"{name}.c")
    shown = {variable.name for variable in layout.variables}
    tables = results.observed.values()
    units = {n: unit for table in tables for n, unit in table.units.items() if unit and n in shown}
    definitions = _element(root, "UnitDefinitions") if units else None
    for unit in dict.fromkeys(units.values()):
        _element(definitions, "Unit", name=unit)
    if model.dynamics:
        times = model.dynamics.times
        span = {"startTime": times[0], "stopTime": times[-1]}
        step = f"{np.median(np.diff(times)):.9g}"
        _element(root, "DefaultExperiment", **span, tolerance=_TOLERANCE, stepSize=step)
    _add_variables(root, layout, units)
    _add_structure(root, layout)
    indent(root)
    return tostring(root, "UTF-8", xml_declaration=True)


def _element(parent: Element | None, tag: str, **attributes: object) -> Element:
    """Without the attributes that are empty, and the characters that XML forbids."""
    texts = {
        key: "".join(c if c.isprintable() else " " for c in str(value))
        for key, value in attributes.items()
        if value is not None and value != ""
    }
    return Element(tag, texts) if parent is None else SubElement(parent, tag, texts)


def _add_variables(root: Element, layout: Layout, units: dict[str, str]) -> None:
    kinds: list[tuple[list[Variable], dict[str, str]]] = [
        ([layout.clock], {"causality": "independent"}),
        (layout.parameters, {"causality": "parameter", "variability": "tunable"}),
        (layout.inputs, {"causality": "input"}),
        (layout.states, {"causality": "output", "initial": "exact"}),
        (layout.rates, {"causality": "local"}),
        (layout.outputs, {"causality": "output"}),
    ]
    listing = _element(root, "ModelVariables")
    for variables, kind in kinds:
        for variable in variables:
            reference = len(listing)
            entry = _element(
                listing,
                "ScalarVariable",
                name=variable.name,
                valueReference=reference,
                description=variable.description,
                **kind,
            )
            state = reference + 1 - len(layout.states) if variables is layout.rates else None
            given = {"start": variable.start, "nominal": variable.nominal, "derivative": state}
            _element(entry, "Real", unit=units.get(variable.name), **given)


def _add_structure(root: Element, layout: Layout) -> None:
    """Exact dependencies spare an importer the algebraic loops that are none."""
    index = {variable: k for k, variable in enumerate(layout.variables, 1)}
    moving = [layout.clock, *layout.inputs, *layout.states]
    structure = _element(root, "ModelStructure")
    for tag, unknowns, knowns in (
        ("Outputs", [*layout.states, *layout.outputs], moving),
        ("Derivatives", layout.rates, moving),
        ("InitialUnknowns", [*layout.rates, *layout.outputs], layout.given),
    ):
        listing = _element(structure, tag) if unknowns else None
        for unknown in unknowns:
            read = set(symbols(unknown.formula or symbol(unknown.symbol)))
            entry = _element(listing, "Unknown", index=index[unknown])
            entry.set("dependencies", " ".join(str(index[v]) for v in knowns if v.symbol in read))
