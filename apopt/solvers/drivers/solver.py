"""Dakota and NOMAD drivers behind the interface of a solver."""

from typing import ClassVar

from apopt.solvers.interface import Solver


class Drivers(Solver):
    formats: ClassVar = {"dakota": "apopt.solvers.drivers.dakota", "nomad": "apopt.solvers.drivers.nomad"}
    parameter_files: ClassVar = {
        "dakota": "apopt.solvers.drivers.parameters:DAKOTA",
        "nomad": "apopt.solvers.drivers.parameters:NOMAD",
    }
    format_revisions: ClassVar = {"nomad": 1}


SOLVER = Drivers()
