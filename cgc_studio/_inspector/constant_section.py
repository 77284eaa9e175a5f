"""The page of an unknown constant: its guess, its groups, its prior, and what was found."""

from typing import Any

from cgc._diagram.document import Diagram, Prior
from cgc._errors import InputError
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.setting import Setting, field
from cgc_studio._look.words import estimate, interval
from cgc_studio._state.elements import Ref, changed, find
from cgc_studio._state.labels import Labels

_FAMILIES = {None: "None", "normal": "Normal", "lognormal": "Lognormal"}
_SPREADS = {None: "Separate", "learn": "From a population", "given": "…of a given spread"}
_CORRELATED, _MOST_LINES = 0.5, 30


def build(form: Form, ref: Ref, labels: Labels) -> None:
    form.number("First guess", field(ref, "guess"), "automatic")
    form.check("Always positive", field(ref, "positive"))
    _add_groups(form, ref)
    _add_prior(form, ref)

    def found() -> str:
        solution, appraisal = form.session.results.solution, form.session.results.appraisal
        if solution is None:
            return ""
        lines = []
        for name, each in list(solution.constants_of([ref.name]).items())[:_MOST_LINES]:
            lines.append(f"{name} = {estimate(*each)}")
            if appraisal and name in appraisal.intervals:
                lines.append(f"    95 %: {interval(*appraisal.intervals[name])}")
        for other, r in solution.correlations.get(ref.name, {}).items():
            if other != ref.name and abs(r) >= _CORRELATED and "[" not in other:
                lines.append(f"Correlation with {other}: {r:+.3f}")
        return "\n".join(lines)

    form.words(lambda: "Found" + " (stale)" * form.session.results.stale, "section", found)
    form.words(found, "")


def _add_groups(form: Form, ref: Ref) -> None:
    per, spread = field(ref, "per"), field(ref, "spread")
    tables = filter(None, map(form.session.data.table, form.session.data.bindings))
    worded = sorted((c not in table.text, c) for table in tables for c in table)
    columns = dict.fromkeys(["run", *(column for _, column in worded), form.value(per) or "run"])

    def set_per(diagram: Diagram, column: str | None) -> Diagram:
        return changed(diagram, ref, per=column, spread=spread.get(diagram) if column else None)

    kind = Setting(
        lambda d: "given" if isinstance(spread.get(d), float) else spread.get(d),
        lambda d, name: spread.put(d, 0.3 if name == "given" else name),
    )
    options = {None: "One for all rows"} | {column: f"One for each {column}" for column in columns}
    form.choice("Values", Setting(per.get, set_per), options)
    form.choice("They are", kind, _SPREADS, lambda: form.value(per))
    form.number("Spread (sd)", spread, when=lambda: form.value(kind) == "given")
    form.words(
        "The spread is that of their logarithms.",
        when=lambda: form.value(spread) and form.value(field(ref, "positive")),
    )


def _add_prior(form: Form, ref: Ref) -> None:
    own = field(ref, "prior")

    def put(diagram: Diagram, new: Any) -> Diagram:
        if new and new.fault:
            raise InputError(new.fault)
        return own.put(diagram, new)

    def set_family(diagram: Diagram, family: Any) -> Diagram:
        old = own.get(diagram)
        centre = old.centre if old else find(diagram, ref).guess or 1.0
        if family == "lognormal":
            return put(diagram, Prior(family=family, centre=abs(centre) or 1.0, sd=1.0))
        return put(diagram, family and Prior(centre=centre, sd=abs(centre) or 1.0))

    prior = Setting(own.get, put)
    family = Setting(prior.part("family").get, set_family)
    form.choice("Prior", family, _FAMILIES)
    for name, centre, sd in (("normal", "Mean", "Sd"), ("lognormal", "Median", "Sd of the log")):
        for title, part in ((centre, "centre"), (sd, "sd")):
            form.number(title, prior.part(part), when=lambda n=name: form.value(family) == n)  # type: ignore[misc]
