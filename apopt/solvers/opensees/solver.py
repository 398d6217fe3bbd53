"""OpenSees behind the interface of a solver."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.readers.base import BaseOptions, Folder


class OpenSees(Solver):
    formats: ClassVar = {"opensees": "apopt.solvers.opensees.recorders"}
    moved_modules: ClassVar = {"apopt.readers.opensees": "apopt.solvers.opensees.recorders"}
    revision = 1

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.opensees.script import with_probe

        return with_probe(deck)

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.opensees.audit import audit

        audit(folder, deck)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        from apopt.solvers.opensees.model import geometry

        return geometry(deck)


SOLVER = OpenSees()
