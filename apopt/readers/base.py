"""What every reader is given: its keys, and the files of a simulation."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError

T = TypeVar("T")
Selection = int | str | list[int | str] | None
SELECTORS = ("case", "mode", "node", "element", "component")


class Near(BaseModel):
    """All within a distance of a point, or of a set's nodes."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    near: str | tuple[float, float] | tuple[float, float, float] = Field(description="A set, or [x, y, z].")
    radius: float = Field(gt=0, description="The distance, in the model's units.")


class BaseOptions(BaseModel):
    """The keys of every output. A reader's own `Options` adds the keys of its format.

    The selectors are applied after the reader has run, to the labels of the same names.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    file: str = Field(description="The file in the work folder, or stdout or stderr.")
    format: str | None = Field(None, description="The reader, where the other keys do not imply it.")
    unit: str | None = Field(None, description="Shown beside the value; never converted.")
    description: str | None = Field(None, description="What this output is.")
    case: Selection = Field(None, description="Keep these load cases.")
    mode: Selection = Field(None, description="Keep these modes, counted from 1.")
    node: Selection = Field(None, description="Keep these nodes.")
    element: Selection = Field(None, description="Keep these elements.")
    component: Selection = Field(None, description="Keep these components, such as y or [xx, yy].")
    exclude: str | Near | list[str | Near] | None = Field(
        None, description="Leave out a set, or {near: [x, y, z], radius: 20}, or several."
    )
    average: float | None = Field(
        None, gt=0, allow_inf_nan=False, description="Average each value over this length around it."
    )
    slopes: dict[str, Any] | None = Field(
        None, description="How to read its slopes, by the same keys. Their last axis runs over the variables."
    )


class Folder:
    """A finished simulation's files. Each is parsed once, however many outputs come from it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        """Doubts about a result that do not fail it."""
        self.caveats: list[Caveat] = []
        """One that a reader adds bears on the output being read, so it must add it on every reading."""
        self.guessed_count: int | None = None
        """How many values a driver was asked for, where the study does not say how many it has."""
        self._parsed: dict[tuple[str, Callable[[Path], Any]], Any] = {}

    def warn(self, words: str) -> None:
        if words not in self.warnings:
            self.warnings.append(words)

    def caveat(self, code: str, message: str, *bears_on: str) -> None:
        self.caveats.append(Caveat(code, message, bears_on=bears_on))

    def refuse(self, code: str, message: str, *bears_on: str) -> None:
        """The reading goes on, since a study may `accept` the code, now or later."""
        self.caveats.append(Caveat(code, message, True, bears_on))

    def file(self, name: str) -> Path:
        """The path of a file that exists and is not empty."""
        path = self.path / name
        if not path.is_file():
            raise ReadError(f"{name} was not written{_other_case(path)}")
        if not path.stat().st_size:
            raise ReadError(f"{name} is empty")
        return path

    def parsed(self, name: str, parser: Callable[[Path], T]) -> T:
        if (name, parser) not in self._parsed:
            self._parsed[name, parser] = parser(self.file(name))
        result: T = self._parsed[name, parser]
        return result


def _other_case(path: Path) -> str:
    """A study from Windows may spell a file in a case that only Windows overlooks."""
    alike = [other.name for other in path.parent.glob("*") if other.name.casefold() == path.name.casefold()]
    return f", though {alike[0]} was" if alike and alike[0] != path.name else ""
