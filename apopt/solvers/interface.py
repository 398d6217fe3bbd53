"""All that the rest of apopt may ask of a solver."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.problem.errors import InputError

if TYPE_CHECKING:
    import meshio

    from apopt.problem.caveats import Caveat
    from apopt.readers.base import BaseOptions, Folder
    from apopt.solvers.draft import Draft
    from apopt.structure.frames import Chooser, Frame
    from apopt.structure.slopes.model import Structure


class NothingToRefine(InputError):
    """The deck has only elements, such as bars, that refinement leaves as they are."""


class Solver:
    """Each folder's `solver.py` overrides what its solver has, and names an instance `SOLVER`.

    Every command loads all of these, so a method imports its work only when it is called.
    """

    formats: ClassVar[Mapping[str, str]] = {}
    """Its result formats: for each, a module with an `Options` model and `read(folder, options)`."""
    parameter_files: ClassVar[Mapping[str, str]] = {}
    """Its formats for `simulator.write`: for each, a `parameter_files.Writer` as module:function."""
    deck_kind: ClassVar[str] = ""
    """What users call its decks, if `init --from` takes them."""
    suffixes: ClassVar[tuple[str, ...]] = ()
    revision: ClassVar[int] = 0
    """Raised by a release that reads its results differently, so that earlier readings are not trusted."""
    moved_modules: ClassVar[Mapping[str, str]] = {}
    """Modules that a released adapter named, and so its users' copies do, with their names now."""

    def recognizes(self, deck: Path) -> bool:
        """Whether `init --from` should take this for one of its decks."""
        return deck.suffix.lower() in self.suffixes

    def includes(self, deck: Path) -> list[str]:
        """The files that a deck has the solver open, by their names relative to the deck's folder."""
        return []

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        """Warnings and caveats about a rendered deck. Raises InputError where an output cannot be had."""
        return []

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        """The text to analyse in place of a rendered deck, where true results need another.

        It may take in the included files. The user never sees it in place of the deck in best/.
        """
        return None

    def deliver(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        """A rendered deck as its user would run it, where the template differs, as by scaled loads."""
        return None

    def with_requests(self, deck: Path) -> str:
        """The text of a user's own deck, with nothing changed but requests to print what a draft prints."""
        raise NotImplementedError

    def refine(self, deck: Path, halvings: int) -> str:
        """The text of the same model in quadratic elements, with each edge halved this often."""
        raise NotImplementedError

    def audit(self, folder: "Folder", deck: str) -> None:
        """Checks a finished simulation's physics, and adds caveats and refusals to `folder`.

        It does not know the study, so each says what it bears on. A ReadError fails the simulation.
        """

    def draft(self, deck: Path) -> "Draft":
        """The sizes of a deck that it recognizes, and its text with placeholders for them."""
        raise NotImplementedError

    def mesh(self, deck: Path) -> "meshio.Mesh":
        """The mesh, with the labels of the results in `point_data["node"]` and `cell_data["element"]`.

        Where it can, a solver adds for nodes `supported` and `load` (the applied force in the case where it
        is largest, without weight or heat), and for elements `section` (a whole number), `size` (the
        section's numbers) and `mass`.
        """
        raise NotImplementedError

    def structure(self, deck: Path) -> "Structure":
        """A linear model of a rendered deck, from which slopes are taken where its results confirm it."""
        raise NotImplementedError

    def members(self, folder: "Folder", deck: str) -> "Frame":
        """A finished simulation's bars and beams, with their sets and forces, for member checks."""
        raise NotImplementedError

    def nonlinearity(self, deck: Path) -> str | None:
        """What keeps a rendered deck's load cases from being superposed, in a few words; None if nothing."""
        return None

    def draft_members(self, deck: Path, choose: "Chooser") -> "Draft":
        """As `draft`, but each section of bars or beams is the catalog variable that `choose` gives it."""
        raise NotImplementedError

    def has(self, method: str) -> bool:
        """Whether it overrides the method of this name."""
        return getattr(type(self), method) is not getattr(Solver, method)
