"""The bundled adapters, and which of their solvers this machine has."""

import sys
from dataclasses import dataclass
from pathlib import Path

from apopt.problem.errors import InputError, suggest
from apopt.simulation.programs import find_executable
from apopt.solvers.interface import Solver
from apopt.solvers.registry import solver_for, solver_of_deck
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


def adapter_for_deck(deck: Path, wanted: str | None, folder: Path) -> tuple[str, Solver]:
    """The adapter that is wanted, or else the first for this kind of deck whose solver is installed."""
    documents = {name: Document(path) for name, path in bundled.adapters().items()}
    drafting = {name: solver for name, d in documents.items() if (solver := _solver(d)).has("draft")}
    if wanted:
        if not (solver := _solver(Document(bundled.find_adapter(wanted, folder)))).has("draft"):
            raise InputError(f"the adapter '{wanted}' writes no study from a deck. {suggest('', drafting)}")
        return wanted, solver
    usual = solver_of_deck(deck)
    able = [name for name, solver in drafting.items() if isinstance(solver, type(usual))]
    able.sort(key=lambda name: drafting[name] is not usual)
    name = next((name for name in able if len(able) > 1 and _survey(documents[name]).found), able[0])
    return name, drafting[name]


def _solver(document: Document) -> Solver:
    simulator = validated(AdapterKeys, document.data, document.error).simulator
    return solver_for(simulator.dialect if simulator else None)


def _survey(document: Document) -> Adapter:
    keys = validated(AdapterKeys, document.data, document.error)
    simulator = keys.simulator or SimulatorKeys()
    uses_own_python = str(simulator.command).startswith("{{ python }}")
    solver = sys.executable if uses_own_python else find_executable(simulator.candidates, document.folder)
    found = bool(solver) if uses_own_python or simulator.candidates else None
    return Adapter(
        keys.description or "", list(keys.outputs or ()), found, solver, simulator.install, str(document.path)
    )
