"""OpenSees behind the interface of a solver."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.readers.base import BaseOptions, Folder
    from apopt.structure.frames import Frame


class OpenSees(Solver):
    formats: ClassVar = {"opensees": "apopt.solvers.opensees.recorders"}
    moved_modules: ClassVar = {"apopt.readers.opensees": "apopt.solvers.opensees.recorders"}
    revision = 1

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.opensees.script import with_probe

        return with_probe(deck, any(options.format == "members" for options in outputs.values()))

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.opensees.audit import audit
        from apopt.solvers.opensees.members import audit_combinations

        audit(folder, deck)
        audit_combinations(folder)

    def members(self, folder: "Folder", deck: str) -> "Frame":
        from apopt.solvers.opensees.members import frame_of

        return frame_of(folder)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        from apopt.solvers.opensees.model import geometry

        return geometry(deck)


SOLVER = OpenSees()
