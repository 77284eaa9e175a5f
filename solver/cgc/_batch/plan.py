"""The cases of a study: every file, with every setting, fold and start."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from itertools import product
from typing import Any, NamedTuple

from cgc._atomic import FilePath
from cgc._batch.case import Case
from cgc._batch.grid import Grid
from cgc._diagram.document import Constant, Diagram, Link
from cgc._errors import InputError
from cgc._tables.binding import load_tables, named_data
from cgc._tables.read import make_reading, read_table
from cgc._tables.table import Table

MAX_CASES = 100_000


class Entry(NamedTuple):
    name: str
    """A digest of all that decides the outcome, so that a changed model or file is a new case."""
    factors: dict[str, str]
    case: Case | InputError


class Plan:
    """What is wrong with every case is refused here; what is wrong with one file is its outcome.

    `reading` has options for `read_table`, which apply to each of the files.
    """

    def __init__(
        self,
        diagram: Diagram,
        files: Sequence[FilePath] = (),
        data: Any = None,
        settings: Sequence[str] = (),
        folds: int = 1,
        starts: int = 1,
        reading: Mapping[str, Any] | None = None,
        contiguous: bool = False,
    ) -> None:
        self._files = list(dict.fromkeys(map(str, files)))
        self._reading = make_reading(**reading or {})
        self._grid, self._folds, self._starts = Grid(settings), folds, starts
        self._contiguous = contiguous
        if contiguous and folds < 2:
            raise InputError("contiguous says how folds are cut; ask for 2 folds or more")
        if min(folds, starts) < 1:
            raise InputError("the numbers of folds and of starts are 1 or more")
        self.size = max(1, len(self._files)) * self._grid.size * folds * starts
        if self.size > MAX_CASES:
            raise InputError(f"that makes {self.size:,} cases, and the limit is {MAX_CASES:,}")
        if starts > 1 and not any(isinstance(node, Constant) for node in diagram.nodes):
            raise InputError("starts differ in their unknown constants, and this model has none")
        given = named_data(diagram, data)
        self._link = _link_for_files(diagram, given) if files else None
        others = tuple(link for link in diagram.links if link != self._link)
        common, self._tables = load_tables(diagram.model_copy(update={"links": others}), given)
        links = (self._link, *common.links) if self._link else common.links
        if not links:
            raise InputError("the diagram has no table; attach one, or give some files")
        self._diagram = common.model_copy(update={"links": links})
        self._grid.check(self._diagram)

    @property
    def factors(self) -> list[str]:
        """The columns that say what was varied."""
        counted = ["fold"] * (self._folds > 1) + ["start"] * (self._starts > 1)
        return ["file"] * bool(self._files) + list(self._grid.axes) + counted

    def entries(self, wants_files: bool) -> Iterator[Entry]:
        """A file is read only when its turn comes."""
        salt = version("cgc-studio")
        for file in self._files or [""]:
            fault = None
            try:
                bound, tables = self._bound(file)
            except InputError as error:
                bound, tables, fault = self._diagram, {}, error
            cells = _digest(tables)
            for point in self._grid.points():
                diagram = self._grid.apply(bound, point)
                model = _essence(diagram)
                for fold, start in product(range(1, self._folds + 1), range(1, self._starts + 1)):
                    identity = repr((salt, model, cells, fold, self._folds, start))
                    identity += " contiguous" * self._contiguous
                    case = Case(
                        diagram, tables, fold, self._folds, self._contiguous, start, wants_files
                    )
                    values = {"file": file, **point, "fold": str(fold), "start": str(start)}
                    yield Entry(
                        "" if fault else "c" + hashlib.sha256(identity.encode()).hexdigest()[:12],
                        {name: values[name] for name in self.factors},
                        fault or case,
                    )

    def _bound(self, file: str) -> tuple[Diagram, dict[str, Table]]:
        if self._link is None:
            return self._diagram, self._tables
        alone = self._diagram.model_copy(update={"links": (self._link,)})
        table = read_table(file, self._reading)
        alone, own = load_tables(alone, {self._link.name: table})
        links = alone.links + self._diagram.links[1:]
        return self._diagram.model_copy(update={"links": links}), own | self._tables


def _link_for_files(diagram: Diagram, given: Mapping[str, Any]) -> Link:
    free = [link for link in diagram.links if link.domain is None and link.name not in given]
    if len(free) > 1:
        names = ", ".join(link.name for link in free)
        raise InputError(
            f"the files could replace any of the tables {names}; "
            "name each one that is to stay, as in --data NAME=FILE"
        )
    name = "data"
    while name in given or any(link.name == name for link in diagram.links):
        name += "_"
    return free[0] if free else Link(name=name)


def _essence(diagram: Diagram) -> str:
    """Without its layout, and without where its tables came from."""
    unplaced: dict[str, Any] = {
        "nodes": {"__all__": {"position"}},
        "functions": {"__all__": {"table": {"path"}}},
        "links": {"__all__": {"position", "path", "cells"}},
    }
    words = dict.fromkeys(("title", "description", "notes", "groups"), True)
    return diagram.model_dump_json(exclude={**unplaced, **words})


def _digest(tables: Mapping[str, Table]) -> str:
    digest = hashlib.sha256()
    for name, table in tables.items():
        digest.update(repr((name, list(table), table.rows, table.units, table.text)).encode())
        for censored, sides in table.censored.items():
            digest.update(censored.encode() + sides.tobytes())
        for column in table.values():
            digest.update(column.tobytes())
    return digest.hexdigest()
