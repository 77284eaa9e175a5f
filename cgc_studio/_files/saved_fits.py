"""The window's own part of a .cgc document: its view, and its fits with their solutions."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from cgc._diagram.document import Diagram
from cgc._diagram.storage import located, portable
from cgc._errors import InputError
from cgc_studio._solving.client import SolverProcess
from cgc_studio._solving.messages import Scores
from cgc_studio._state.draft import Draft
from cgc_studio._state.fits import Fit
from cgc_studio._state.results import Results
from cgc_studio._state.view import View

KEY = "window"
_MOST_BYTES = 50_000_000
"""Of all the solutions in one document. Each holds a copy of its tables."""


class SavedFit(BaseModel):
    name: str
    is_named: bool = False
    overlaid: bool = False
    shown: bool = False
    diagram: Diagram
    equations: str
    scores: Scores
    solution: dict[str, Any]
    """What its solution.cgc would hold."""


def window_part(view: View, results: Results, path: Path) -> tuple[dict[str, Any], list[str]]:
    """With the names of the fits that were too large. The one on show is the last to go."""
    shown, room, saved, left_out = results.fits.of(results.solution), _MOST_BYTES, {}, []
    newest_first = results.fits.all[::-1]
    for fit in sorted(newest_first, key=lambda fit: fit is not shown):
        try:
            file = results.solver.kept(fit.job)
            if (size := file.stat().st_size) > room:
                raise OSError
            room, solution = room - size, json.loads(file.read_text(encoding="utf-8"))
        except OSError:
            left_out.append(fit.name)
            continue
        entry = SavedFit(
            name=fit.name,
            is_named=fit.is_named,
            overlaid=fit.overlaid,
            shown=fit is shown,
            diagram=portable(fit.diagram, path),
            equations=fit.draft.moved(path.parent).text,
            scores=fit.scores,
            solution={},
        )
        saved[fit] = json.loads(entry.model_dump_json()) | {"solution": solution}
    part: dict[str, Any] = {"view": view.model_dump(mode="json")} if view != View() else {}
    fits = [saved[fit] for fit in results.fits.all if fit in saved]
    return part | ({"fits": fits} if fits else {}), left_out


def saved_view(part: Any) -> View | None:
    """A damaged one costs only the arrangement of the cards."""
    with suppress(ValidationError, KeyError, TypeError):
        return View.model_validate(part["view"])
    return None


def saved_fits(part: Any, folder: Path, solver: SolverProcess) -> Iterator[tuple[Fit, bool] | None]:
    """Each fit and whether it was on show; None for one that is damaged."""
    listed = part.get("fits", []) if isinstance(part, dict) else []
    for content in listed if isinstance(listed, list) else [None]:
        try:
            saved = SavedFit.model_validate(content)
            job = solver.adopt(json.dumps(saved.solution))
            diagram, draft = located(saved.diagram, folder), Draft(saved.equations, folder)
        except (ValidationError, InputError):
            yield None
        else:
            fit = Fit(saved.name, job, diagram, draft, saved.scores, is_named=saved.is_named)
            fit.overlaid = saved.overlaid
            yield fit, saved.shown
