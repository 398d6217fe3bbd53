"""The model's results, with their slopes by direct differentiation.

With K u = f, a result r changes by (dr at fixed u) + (dr/du) K^-1 (df - dK u). What changes at fixed u is
found element by element, from the deck as it is written for slightly different designs.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined
from apopt.structure.slopes.analysis import Analysis
from apopt.structure.slopes.elements import Elements, apply
from apopt.structure.slopes.model import Structure

_KEPT = 10_000_000
"""How many slopes of displacements are kept for use again."""


@dataclass(frozen=True)
class Variation:
    """The structure with some variables lowered and raised, no two of which change the same element."""

    lowered: Structure
    raised: Structure
    columns: Ids
    """For each element, the variable that changes it, or -1."""
    steps: Vector
    """For each variable, how far apart its two values are."""


@dataclass
class Partial:
    """Slopes at fixed displacements, of sums of what the elements give."""

    measure: Callable[[Elements], Vector | None]
    rows: list[Ids]
    """For each group, the sums to which its elements' values belong."""
    matrix: sparse.csc_array


@dataclass
class Response:
    values: Vector
    partial: Partial | None = None
    by_displacement: sparse.csr_array | Vector | None = None
    case: int = 0
    scale: Vector | float = 1.0
    """Multiplies each row's slopes."""
    elements: Ids = field(default_factory=lambda: joined([]))
    """Where the rows run over elements: the element of each."""


class Responses:
    """Ask for every response, then `vary`, and then take their `slopes`."""

    def __init__(self, structure: Structure, columns: int) -> None:
        self.structure, self._columns = structure, columns
        self._analysis = Analysis(structure)
        self._partials: list[Partial] = []
        self._unbalances: dict[int, Partial] = {}
        self._moved: dict[tuple[int, range], Vector] = {}

    def of_elements(self, name: str) -> Response:
        """A `mass`, `volume`, `extent` or cross-section `area`, which need no solution."""

        def measure(group: Elements) -> Vector:
            values = (
                group.volume / np.maximum(group.extent, 1e-300) if name == "area" else getattr(group, name)
            )
            return np.asarray(values[:, None])

        return self._by_element(measure)

    def displacement(self, case: int) -> Response:
        self._unbalanced(case)
        identity = sparse.eye_array(self._analysis.size, format="csr")
        return Response(self._analysis.displacement(case), None, identity, case)

    def reaction(self, case: int) -> Response:
        stiffness, u = self._analysis.stiffness, self._analysis.displacement(case)
        return Response(stiffness @ u - self._analysis.load(case), self._unbalanced(case), stiffness, case)

    def recovered(self, quantity: str, case: int) -> Response:
        """A force or stress in each element that has it."""
        u = self._analysis.displacement(case)

        def measure(group: Elements) -> Vector | None:
            operator = group.recovery(quantity, u[group.freedoms])
            own = group.fixed_end_forces(case) if quantity == "end_force" else 0.0
            return None if operator is None else apply(operator, u[group.freedoms]) + own

        blocks = [sparse.csr_array((0, len(u)))]
        for group in self.structure.groups:
            if (operator := group.recovery(quantity, u[group.freedoms])) is not None:
                count, width = operator[..., 0].size, operator.shape[2]
                freedoms = np.broadcast_to(group.freedoms[:, None], operator.shape).ravel()
                entries = (operator.ravel(), freedoms, np.arange(count + 1) * width)
                blocks.append(sparse.csr_array(entries, (count, len(u))))
        response = self._by_element(measure)
        response.by_displacement, response.case = sparse.vstack(blocks, format="csr"), case
        self._unbalanced(case)
        return response

    def frequency(self, case: int, count: int) -> Response:
        squares, modes = self._analysis.vibration(case, count)

        def measure(group: Elements) -> Vector:
            shapes = modes.T[group.freedoms]
            return _energy(group, shapes) - squares * np.square(group.motion @ shapes).sum(axis=1)

        cycles = np.sqrt(squares / self.structure.inertia) / (2 * np.pi)
        return Response(cycles, self._summed(measure, len(modes)), scale=cycles / 2)

    def buckling_factor(self, case: int, count: int) -> Response:
        factors, modes = self._analysis.buckling(case, count)
        u = self._analysis.displacement(case)

        def bowed(group: Elements) -> Vector:
            """Twice each mode's strains of second order, at its buckling load."""
            (rows, left, right), shapes = group.bowing, modes.T[group.freedoms]
            to_strains = np.eye(group.strain.shape[1])[:, rows]
            return np.asarray(factors * (to_strains @ ((left @ shapes) * (right @ shapes))))

        def measure(group: Elements) -> Vector:
            work = apply(bowed(group).mT, group.forces(u[group.freedoms]))
            return _energy(group, modes.T[group.freedoms]) + work

        by_displacement = np.zeros((len(u), len(modes)))
        for group in self.structure.groups:
            np.add.at(by_displacement, group.freedoms, group.strain.mT @ (group.rigidity @ bowed(group)))
        self._unbalanced(case)
        return Response(factors, self._summed(measure, len(modes)), by_displacement.T, case, factors)

    def vary(self, variations: Iterable[Variation]) -> None:
        for variation in variations:
            for place, span in enumerate(self.structure.spans()):
                if not len(changed := np.flatnonzero(variation.columns[span] >= 0)):
                    continue
                columns = variation.columns[span][changed, None]
                low, high = (s.groups[place].take(changed) for s in (variation.lowered, variation.raised))
                for term in self._partials:
                    before, after = term.measure(low), term.measure(high)
                    if before is None or after is None:
                        continue
                    rows, owners = np.broadcast_arrays(term.rows[place][changed], columns)
                    slopes = ((after - before) / variation.steps[columns]).ravel()
                    term.matrix += sparse.csc_array(
                        (slopes, (rows.ravel(), owners.ravel())), term.matrix.shape
                    )

    def slopes(self, response: Response, picks: sparse.csr_array, columns: range) -> Vector:
        """Of the sums of its rows that `picks` makes, by these variables."""
        picks = picks @ sparse.diags_array(np.broadcast_to(response.scale, len(response.values)))
        slopes = np.zeros((picks.shape[0], len(columns)))
        if response.partial:
            slopes += (picks @ response.partial.matrix[:, columns.start : columns.stop]).toarray()
        if response.by_displacement is not None:
            slopes += (picks @ response.by_displacement) @ self._movement(response.case, columns)
        return slopes

    def _movement(self, case: int, columns: range) -> Vector:
        """The slopes of the displacements."""
        if (case, columns) not in self._moved:
            if sum(block.size for block in self._moved.values()) > _KEPT:
                self._moved = {key: block for key, block in self._moved.items() if key[1] == columns}
            unbalanced = self._unbalanced(case).matrix[:, columns.start : columns.stop]
            self._moved[case, columns] = self._analysis.supported(case).solve(-unbalanced.toarray())
        return self._moved[case, columns]

    def _unbalanced(self, case: int) -> Partial:
        """The slopes of K u - f."""
        if case not in self._unbalances:
            u, rows = self._analysis.displacement(case), [group.freedoms for group in self.structure.groups]
            self._unbalances[case] = self._partial(
                lambda group: group.resistance(u[group.freedoms]) - group.load(case), rows, len(u)
            )
        return self._unbalances[case]

    def _summed(self, measure: Callable[[Elements], Vector], count: int) -> Partial:
        rows = [np.broadcast_to(np.arange(count), (len(group), count)) for group in self.structure.groups]
        return self._partial(measure, rows, count)

    def _by_element(self, measure: Callable[[Elements], Vector | None]) -> Response:
        rows, values, elements, count = [], [np.zeros(0)], [], 0
        for group in self.structure.groups:
            found = measure(group)
            found = np.zeros((len(group), 0)) if found is None else found
            rows.append(np.arange(count, count := count + found.size).reshape(found.shape))
            values.append(found.ravel())
            elements.append(np.repeat(group.ids, found.shape[1]))
        return Response(
            np.concatenate(values), self._partial(measure, rows, count), elements=joined(elements)
        )

    def _partial(self, measure: Callable[[Elements], Vector | None], rows: list[Ids], count: int) -> Partial:
        self._partials.append(Partial(measure, rows, sparse.csc_array((count, self._columns))))
        return self._partials[-1]


def _energy(group: Elements, shapes: Vector) -> Vector:
    """Twice the strain energy of each element in each mode."""
    strains = group.strain @ shapes
    return np.asarray((strains * (group.rigidity @ strains)).sum(axis=1))
