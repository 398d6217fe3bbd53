"""OpenSees behind the interface of a solver."""

from typing import ClassVar

from apopt.solvers.interface import Solver


class OpenSees(Solver):
    formats: ClassVar = {"opensees": "apopt.solvers.opensees.recorders"}
    moved_modules: ClassVar = {"apopt.readers.opensees": "apopt.solvers.opensees.recorders"}


SOLVER = OpenSees()
