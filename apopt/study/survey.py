"""The bundled adapters, and which of their solvers this machine has."""

import sys
from dataclasses import dataclass

from apopt.simulation.programs import find_executable
from apopt.study import bundled
from apopt.study.document import Document
from apopt.study.schema import AdapterKeys, SimulatorKeys
from apopt.study.validation import validated


@dataclass(frozen=True)
class Adapter:
    description: str
    outputs: list[str]
    found: bool | None
    """None for an adapter that runs a program of the user's."""
    solver: str | None
    install: str | None
    path: str


def survey_adapters() -> dict[str, Adapter]:
    return {name: _survey(Document(path)) for name, path in bundled.adapters().items()}


def _survey(document: Document) -> Adapter:
    keys = validated(AdapterKeys, document.data, document.error)
    simulator = keys.simulator or SimulatorKeys()
    uses_own_python = str(simulator.command).startswith("{{ python }}")
    solver = sys.executable if uses_own_python else find_executable(simulator.candidates, document.folder)
    found = bool(solver) if uses_own_python or simulator.candidates else None
    return Adapter(
        keys.description or "", list(keys.outputs or ()), found, solver, simulator.install, str(document.path)
    )
