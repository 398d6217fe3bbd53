"""The deck in a work folder: as the user wrote it, and as it is analysed, where the two differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from apopt.readers.base import BaseOptions
from apopt.solvers.deck_files import deck_name
from apopt.solvers.interface import Solver
from apopt.solvers.registry import solver_for

if TYPE_CHECKING:
    from apopt.structure.slopes.model import Structure


@dataclass(frozen=True)
class Deck:
    dialect: str
    name: str
    """In the work folder."""
    halvings: int | None = None
    """How often to refine its mesh; None to leave it as it is."""

    @property
    def solver(self) -> Solver:
        return solver_for(self.dialect)

    def make_ready(self, folder: Path, outputs: Mapping[str, BaseOptions]) -> None:
        """Puts the deck to analyse in the place of the rendered one, which is kept beside it."""
        for path, own in self._decks(folder, outputs).items():
            if self.halvings is not None:
                _replace(path, self.solver.refine(path, self.halvings), "written")
            _replace(path, self.solver.prepare(path, own), "written")

    def structure(self, path: Path) -> "Structure":
        """The model of a rendered deck, on the mesh that is analysed."""
        if self.halvings is None:
            return self.solver.structure(path)
        (refined := _beside(path, "refined")).write_bytes(self.solver.refine(path, self.halvings).encode())
        return self.solver.structure(refined)

    def deliver(self, folder: Path, outputs: Mapping[str, BaseOptions]) -> None:
        """Gives the user's deck its name back, with its true loads. A second call changes nothing."""
        for path, own in self._decks(folder, outputs).items():
            if not path.is_file() or _beside(path, "analysed").exists():
                continue
            if (written := _beside(path, "written")).exists():
                path.replace(_beside(path, "analysed"))
                written.replace(path)
            _replace(path, self.solver.deliver(path, own), "analysed")

    def _decks(self, folder: Path, outputs: Mapping[str, BaseOptions]) -> dict[Path, dict[str, BaseOptions]]:
        """The main deck, and any other that a result file comes from, each with its outputs."""
        main = folder / self.name
        decks: dict[Path, dict[str, BaseOptions]] = {main: {}}
        for name, options in outputs.items():
            other = folder / deck_name(options, main.suffix)
            own = options.format in self.solver.formats and other.is_file()
            decks.setdefault(other if own else main, {})[name] = options
        return decks


def analysed(deck: Path) -> Path:
    """The deck that gave the results beside this one."""
    return other if (other := _beside(deck, "analysed")).exists() else deck


def _beside(deck: Path, role: str) -> Path:
    return deck.with_name(f"{deck.stem}.{role}{deck.suffix}")


def _replace(deck: Path, text: str | None, role: str) -> None:
    if text is not None:
        if not _beside(deck, role).exists():
            deck.replace(_beside(deck, role))
        deck.write_bytes(text.encode())
