"""A problem's mesh of boxes, if it has one, as one of its meshes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cgc._engine.bases.basis import MeshBasis
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.mesh import Marks, Mesh


@dataclass(frozen=True, eq=False)
class FieldMesh(Mesh):
    """Its marks are under "cells": for each cell and axis, whether to halve it."""

    saved_as = "boxes"
    boxes: BoxMesh | None

    @classmethod
    def first(cls, compiled: CompiledProblem) -> "FieldMesh":
        equations = compiled.field_equations
        return cls(BoxMesh.first(equations) if equations else None)

    @property
    def blocks(self) -> list[Block]:
        return self.boxes.blocks if self.boxes else []

    @property
    def bases(self) -> Mapping[ProcessId, MeshBasis]:
        return self.boxes.bases if self.boxes else {}

    def refined(self, marks: Marks) -> "FieldMesh | None":
        finer = self.boxes.halved(marks["cells"]) if self.boxes else None
        return FieldMesh(finer) if finer else None

    def dump(self) -> dict[str, Any] | None:
        return self.boxes.dump() if self.boxes else None

    @classmethod
    def load(cls, saved: Any, compiled: CompiledProblem) -> "FieldMesh":
        equations = compiled.field_equations
        return cls(BoxMesh.load(saved, equations) if equations else None)
