"""What the solver is given for one design."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from apopt.simulation.formats import NumberFormat
from apopt.simulation.tracing import written
from apopt.solvers.parameter_files import Responses, writer


@dataclass(frozen=True)
class ParameterFile:
    name: str
    format: str
    names: tuple[str, ...]
    number: NumberFormat
    responses: Responses

    def render(self, variables: Mapping[str, Any], parameters: Mapping[str, Any]) -> bytes:
        def chosen(given: Mapping[str, Any]) -> dict[str, Any]:
            return {name: given[name] for name in self.names if name in given}

        number = partial(written, self.number)
        return (
            writer(self.format).text(chosen(variables), chosen(parameters), number, self.responses).encode()
        )

    def environment(self, env: Mapping[str, str], folder: Path, study_folder: str) -> dict[str, str]:
        """What the tool that this format comes from adds to a driver's environment."""
        path = env.get("PATH", os.defpath)
        return writer(self.format).environment(self.name, self.responses, (str(folder), study_folder), path)


@dataclass(frozen=True)
class Job:
    """All but the copied files."""

    files: dict[str, bytes]
    commands: list[list[str]]
    env: dict[str, str]
