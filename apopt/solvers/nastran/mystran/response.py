"""What MYSTRAN printed for each load case, as the user's deck numbers and combines it."""

import numpy as np

from apopt.problem.errors import ReadError
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.mystran.f06_tables import F06File
from apopt.solvers.nastran.mystran.mending import renumbering
from apopt.solvers.nastran.reading.response import Response, Rows, merged
from apopt.structure.mesh import rows_of


class MystranResponse(Response):
    solver = "MYSTRAN"

    def __init__(self, f06: F06File, model: Model, case: Subcase) -> None:
        super().__init__(f06.name, model, case)
        self.f06 = f06

    def tables(self, subcase: Subcase, command: str, kind: str | None) -> list[Rows]:
        return [
            self.f06.numbers(t) for t in self.f06.tables_of(subcase.number, command) if kind in (None, t.kind)
        ]

    def has_all(self, command: str) -> bool:
        return all(request(self.f06, term, command) == "ALL" for term, _ in self.case.terms)

    def _printed(self, command: str, kind: str | None = None) -> Rows:
        ids, values = super()._printed(command, kind)
        if command == "ELFORCE" and self.model.deck.prepared:  # A PLOAD1 was put on its bar's nodes.
            for number, span in loads.loaded_spans(self.model, self.case).items():
                row = np.searchsorted(ids, number)
                values[row : row + 2] += span.fixed_end_forces if number in ids[row : row + 1] else 0
        if kind in ("SHELL", "PLY") and (numbers := renumbering(self.model)):
            if not self.model.deck.prepared:
                raise ReadError(
                    "MYSTRAN prints wrong stresses for a PSHELL's elements where a PCOMP's come first. "
                    "Number the PSHELL's first, or use `adapter: mystran`, which does"
                )
            rows = rows_of(np.array(list(numbers.values())), ids)
            return merged((np.where(rows < 0, ids, np.array(list(numbers))[rows]), values))
        return ids, values


def request(f06: F06File, subcase: Subcase, command: str) -> str:
    """ALL, a set's number or nothing: what the deck that was analysed asks for."""
    given = (case.prints(command) for case in f06.control.subcases if case.number == subcase.number)
    return next((command.value for command in given if command), "")


@once
def responses(model: Model, f06: F06File) -> dict[int, MystranResponse]:
    return {case.number: MystranResponse(f06, model, case) for case in model.control.load_cases}
