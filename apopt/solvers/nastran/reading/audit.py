"""The physics that any Nastran's results must satisfy."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.readers.base import Folder
from apopt.solvers.nastran.checks import buckling, mesh
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.properties import check_sizes
from apopt.solvers.nastran.reading.response import Response
from apopt.structure import results


def sound_model(deck: Path) -> Model:
    model = Model(deck)
    check_sizes(model)
    return model


def largest(response: Response, command: str, columns: int) -> float | None:
    values = response.printed(command)[1]
    return float(abs(values[:, :columns]).max()) if len(values) else None


def check_movement(folder: Folder, response: Response) -> None:
    """Fails a load case that is a mechanism or has no load. Pure torsion only turns."""
    moved = largest(response, "DISPLACEMENT", 3) or largest(response, "DISPLACEMENT", 6)
    name, size = f"subcase {response.case.number}", response.model.size
    results.check_response(folder, name, size, moved, lambda: largest(response, "STRESS", 6))


def unlimited_buckling(model: Model, cases: Sequence[Response]) -> Iterator[Caveat]:
    if cases:
        bars, forces = map(np.concatenate, zip(*(case.end_forces for case in cases), strict=True))
        plates, membranes = map(np.concatenate, zip(*(case.membranes for case in cases), strict=True))
        found = (
            buckling.member_buckling(model, bars, forces),
            buckling.plate_buckling(model, plates, membranes),
        )
        yield from filter(None, found)


@once
def mesh_doubts(model: Model, response: Response) -> list[Caveat]:
    """Each says which quantities it bears on."""
    if not response.has_all("STRESS") or (moved := response.at_nodes("DISPLACEMENT")) is None:
        return []
    ids, highest = response.highest
    solids = mesh.in_solids(model, *response.printed("STRESS", "SOLID"), float(highest.max(initial=0)))
    heat = mesh.uneven_heat(model, response.case, float(highest.max(initial=0)))
    return [*mesh.in_shells(model, moved, ids, highest), *solids, *heat]
