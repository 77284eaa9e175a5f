"""Which plots are on show, and how the user has set each."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from cgc._tables.observations import Observations
from cgc._tables.table import Table
from cgc_studio._solving.pictures import Curve, Picture, Style
from cgc_studio._state.data import Data
from cgc_studio._state.data_pictures import data_pictures, label_columns, likely_input
from cgc_studio._state.document import Document
from cgc_studio._state.outline import outline
from cgc_studio._state.results import Results
from cgc_studio._state.styling import partners, styled

FIT, RESIDUALS, PROFILES, DATA = PAGES = ("Fit", "Residuals", "Profiles", "Data")


class Plotting(QObject):
    """The plots come in pages. Until there is a result, the page is that of the data."""

    changed = Signal()

    def __init__(self, document: Document, data: Data, results: Results) -> None:
        super().__init__(document)
        self._document, self._data, self._results = document, data, results
        self._wanted = FIT
        self._styles: dict[str, Style] = {}
        self._styled: dict[str, tuple[Any, Curve]] = {}
        self._overlays: dict[str, tuple[Any, Curve]] = {}
        self._pair: tuple[str | None, str] = None, ""
        self._drawn: tuple[Any, tuple[Curve, ...]] = None, ()
        self.previous = False
        """Whether the result before this one is laid under it."""
        for signal in (results.pictured, results.fits.changed, data.changed):
            signal.connect(self.changed)
        results.began.connect(self._on_began)
        document.replaced.connect(self._forget)

    @property
    def pages(self) -> list[str]:
        """Those that have something to show."""
        results = self._results
        solution = None if results.prediction else results.solution
        offered = {
            FIT: results.shown or results.pictures,
            RESIDUALS: results.shown and results.shown.residuals,
            PROFILES: solution and solution.constants,
            DATA: any(binding.observations for binding in self._data.bindings.values()),
        }
        return [page for page in PAGES if offered[page]]

    @property
    def page(self) -> str:
        return self._wanted if self._wanted in self.pages else [*self.pages, FIT][0]

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return self.pictures_of(self.page)

    def pictures_of(self, page: str) -> tuple[Picture, ...]:
        return tuple(map(self._with_style, self._plain(page)))

    def turn_to(self, page: str) -> None:
        self._wanted = page
        if page == PROFILES:
            self._results.appraise(profiles=True)
        self.changed.emit()

    def show_pair(self, across: str, up: str) -> None:
        """Plot the data against one variable, with another first."""
        self._pair, self._wanted = (across, up), DATA
        self.changed.emit()

    def show_previous(self, shown: bool) -> None:
        self.previous = shown
        self.changed.emit()

    def style(self, key: str) -> Style:
        return self._styles.get(key, Style())

    def restyle(self, key: str, **fields: Any) -> None:
        """Set some of a plot's style; with no fields, put it all back."""
        self._styles[key] = replace(self.style(key), **fields) if fields else Style()
        if fields.get("scatter"):
            self._results.show_scatter()
        self.changed.emit()

    def partners(self, key: str) -> dict[str, Curve]:
        """The variables that can be laid over a plot, or that it can be drawn against."""
        own = next((p for p in self._plain(self.page) if p.key == key), None)
        return self._partners(own) if isinstance(own, Curve) else {}

    def series_of(self, key: str) -> list[str]:
        """The labels of a plot's runs or groups."""
        own = next((p for p in self._plain(self.page) if p.key == key), None)
        return [s.label for s in own.series if s.label] if isinstance(own, Curve) else []

    def overlay(self, picture: Picture) -> Curve | None:
        """The same quantity in the fits that are ticked, as the series of one plot."""
        results = self._results
        if not isinstance(picture, Curve) or self.page != FIT or results.prediction:
            return None
        others = {fit.name: fit.curves for fit in results.fits.overlaid(results.solution)}
        if self.previous and all(results.previous is not each for each in others.values()):
            others["previous"] = results.previous
        state = picture, list(others.items())
        if self._overlays.get(picture.key, [None])[0] != state:
            series = tuple(
                replace(each, label=name)
                for name, curves in others.items()
                for twin in [c for c in curves if isinstance(c, Curve) and _alike(c, picture)][:1]
                for each in twin.series
                if each.joined
            )
            self._overlays[picture.key] = state, replace(picture, series=series)
        overlay = self._overlays[picture.key][1]
        return overlay if overlay.series else None

    def _plain(self, page: str) -> tuple[Picture, ...]:
        results = self._results
        if page == RESIDUALS:
            return results.shown.residuals if results.shown else ()
        if page == PROFILES:
            return results.appraisal.profiles or () if results.appraisal else ()
        return self._data_pictures() if page == DATA else results.pictures

    def _partners(self, picture: Curve) -> dict[str, Curve]:
        inputs = () if self._results.prediction else self._data_pictures()
        fits = () if picture in inputs else self._results.pictures
        return partners(picture, [*fits, *inputs])

    def _with_style(self, picture: Picture) -> Picture:
        """The same object for as long as nothing changes, so that it is not drawn again."""
        style = self.style(picture.key)
        if style == Style() or not isinstance(picture, Curve):
            return picture
        others = self._partners(picture) if style.beside or style.against else {}
        if self._styled.get(picture.key, [None])[0] != (state := (picture, style, others)):
            self._styled[picture.key] = state, styled(picture, style, others)
        return self._styled[picture.key][1]

    def _data_pictures(self) -> tuple[Curve, ...]:
        data, diagram = self._data, self._document.diagram
        if self._drawn[0] is None or self._drawn[0] != (
            id(data.bindings),
            data.version,
            self._pair,
        ):
            tables = {}
            for link in (link for link in diagram.links if not link.domain):
                if seen := link.name in data.bindings and data.bindings[link.name].observations:
                    tables[link.name] = _in_groups(seen, data.bindings[link.name].table)
            free = {n for n, scalar in data.system.scalars.items() if scalar.definition is None}
            inputs = {n: Table({c: t[c] for c in t if c in free}) for n, t in tables.items()}
            chosen = [name for name in self._pair[:1] if name in free]
            across = [*outline(diagram).clocks[:1], *chosen, likely_input(inputs)][0]
            pictures = data_pictures(tables, across, self._pair[1])
            self._drawn = (id(data.bindings), data.version, self._pair), pictures
        return self._drawn[1]

    def _on_began(self) -> None:
        if self._wanted in (DATA, PROFILES) and not self._results.live:
            self._wanted = FIT

    def _forget(self) -> None:
        self._styles, self._styled, self._overlays = {}, {}, {}
        self._wanted, self._pair = FIT, (None, "")
        self.changed.emit()


def _in_groups(seen: Observations, table: Table | None) -> Table:
    """The cells, with a column `run` from the runs, or else from a column of labels."""
    assert table is not None
    if seen.runs is not None:
        codes, words = seen.runs, seen.run_words
    elif column := next(iter([*(c for c in seen.labels if c in table), *label_columns(table)]), ""):
        codes, words = table[column], table.text.get(column)
    else:
        return Table(dict(seen.values), dict(seen.units))
    text = {"run": words} if words else {}
    return Table(dict(seen.values) | {"run": codes}, dict(seen.units), text)


def _alike(one: Curve, other: Curve) -> bool:
    """A law in one fit and a formula in another are alike if they have the same measurements."""
    same = one.key == other.key or (bool(one.measured) and one.measured == other.measured)
    return same and one.across.name == other.across.name
