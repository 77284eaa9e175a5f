"""All the meshes of a problem: one of each kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from cgc._engine.bases.basis import MeshBasis
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.meshes.added_rows import AddedRows
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.meshes.mesh import Mesh
from cgc._engine.meshes.time_mesh import TimeMesh

_KINDS: tuple[type[Mesh], ...] = (TimeMesh, FieldMesh, AddedRows)
_Kind = TypeVar("_Kind", bound=Mesh)


@dataclass(frozen=True)
class Meshes:
    members: tuple[Mesh, ...]

    @classmethod
    def first(cls, compiled: CompiledProblem) -> "Meshes":
        return cls(tuple(kind.first(compiled) for kind in _KINDS))

    @classmethod
    def load(cls, saved: Mapping[str, Any], compiled: CompiledProblem) -> "Meshes":
        """A kind that the file lacks is newer than the file, and so was never refined."""
        return cls(
            tuple(
                kind.load(saved[kind.saved_as], compiled)
                if kind.saved_as in saved
                else kind.first(compiled)
                for kind in _KINDS
            )
        )

    def dump(self) -> dict[str, Any]:
        return {mesh.saved_as: mesh.dump() for mesh in self.members}

    def __getitem__(self, kind: type[_Kind]) -> _Kind:
        return next(mesh for mesh in self.members if isinstance(mesh, kind))

    def replacing(self, new: Mesh) -> "Meshes":
        return Meshes(tuple(new if type(old) is type(new) else old for old in self.members))

    @property
    def blocks(self) -> list[Block]:
        return [block for mesh in self.members for block in mesh.blocks]

    @property
    def bases(self) -> dict[ProcessId, MeshBasis]:
        return {process: basis for mesh in self.members for process, basis in mesh.bases.items()}
