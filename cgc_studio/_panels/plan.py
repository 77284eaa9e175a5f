"""The checks and the plan of a solve, in users' words. A name with none is shown as it is."""

from html import escape

from cgc_studio._look.theme import Theme
from cgc_studio._look.words import counted
from cgc_studio._solving.messages import Report

_TRAITS = {
    "prediction": "functions that an earlier solve recovered",
    "learning": "kernels or noises to learn",
    "other criterion": "a criterion of your choice for learning",
    "constants": "constants to find",
    "free latents": "variables with neither a measurement nor a formula",
    "composition": "unknown functions that are seen only through others",
    "collocation": "equations that hold at all times",
    "trajectories": "trajectories that its equations determine",
    "whole steps": "difference equations",
    "hidden states": "states that are not measured",
    "unknown delays": "delays to find",
    "unmeasured tail": "a stretch of time after the last measurement",
    "fields": "fields that their equations determine",
    "field with sensors": "a field whose equation has another unknown",
    "many rows": "more rows than learning needs",
}
_STAGES = {
    "seed latents": "Guessed the variables that are not measured",
    "fit where measured": "Kept at first to the times that are measured",
    "scan delays": "Tried a ladder of values for each delay",
    "retune": "Went on from the last solution, with the new settings",
    "fit": "Fitted the model to the data",
    "fit exactly": "Fitted with the equations exact, from as many starts as that took",
    "fit a composition": "Fitted the functions that feed one another",
    "calibrate the field": "Fitted the field and its equation to the sensors",
    "refine the field": "Refined the mesh until the field was accurate",
    "learn on a sample": "Learned on a part of the rows, then fitted them all",
    "bridge gaps": "Carried the trajectories across gaps in the data",
    "other starts": "Tried other starting values for the constants",
    "resume": "Went on with the best fit",
    "march": "Followed the trajectories past the last measurement",
    "refine in time": "Refined the steps in time",
    "other criterion": "Learned again, by the criterion that you chose",
    "second opinion": "Tried harder, after checking the answer",
    "look at the data": "Found the tones, peaks and steps in the data",
    "fit by distance": "Fitted an implicit equation by the distances of the rows from it",
    "tidy": "Put signs, phases and peaks in their usual order",
    "centre": "Centred the parts of a sum of unknown functions",
    "seek rivals": "Looked for other constants that fit as well",
}
_CELL = '<td style="padding-right: 12px; vertical-align: top{}">{}</td>'.format


def checks_html(report: Report, theme: Theme) -> str:
    """Failures first, and passes quietly."""
    loud, quiet = f"; color: {theme.error.name()}", f"; color: {theme.muted.name()}"
    rows = [
        _CELL(quiet, "Passed") + _CELL(quiet, escape(check.text))
        if check.passed
        else _CELL(loud, "<b>Failed</b>") + _CELL("", escape(check.text))
        for check in sorted(report.checks, key=lambda check: check.passed)
    ]
    none = "The answer was not checked." if report.caveat else "No check applies to this model."
    return "<h4>Checks, by other methods</h4>" + (_table(rows) or f"<p>{none}</p>")


def plan_html(report: Report, theme: Theme) -> str:
    """What the solver saw in the problem, and the stages that it chose for that."""
    traits = "; ".join(escape(_TRAITS.get(trait, trait)) for trait in report.traits)
    quiet = f"; color: {theme.muted.name()}"
    rows = [
        _CELL("", escape(_STAGES.get(name, name.capitalize())))
        + _CELL(quiet, counted(steps, "step"))
        for name, steps in report.stages.items()
        if steps
    ]
    seen = f"<p>The problem has {traits}.</p>" * bool(traits)
    seen += "".join(f"<p>{escape(choice)}</p>" for choice in report.choices)
    return f"<h4>The solver's plan</h4>{seen}{_table(rows)}" if seen or rows else ""


def _table(rows: list[str]) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table style="margin-top: 4px">{body}</table>' if rows else ""
