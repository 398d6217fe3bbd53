"""A deck as the stiffness model has it, and the builder with which a solver's folder makes one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.slopes.elements import ACCELERATION, FORCE, FREEDOMS, LOADS, Elements, Points


@dataclass(frozen=True)
class Case:
    kind: Literal["static", "frequency", "buckling_factor"]
    label: str
    """As the results label it."""
    held: NDArray[np.bool_]
    """Nodes by freedoms."""
    moved: Vector | float = 0.0
    """By how much the supports move those."""


Tie = Sequence[tuple[int, float]]
"""Freedoms with their factors, in a sum that must be zero."""


@dataclass
class Structure:
    nodes: Ids
    points: Vector
    cases: list[Case] = field(default_factory=list)
    groups: list[Elements] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    sets: Mapping[str, Ids] = field(default_factory=dict)
    """Of elements, by their names in upper case."""
    node_names: ArrayLike = ()
    """Where results label the nodes by name."""
    inertia: float = 1.0
    """What masses are multiplied by to give forces."""

    def places(self, nodes: ArrayLike) -> Ids:
        places = rows_of(self.nodes, np.asarray(nodes, np.int64))
        if (places < 0).any():
            raise InputError("it names a node that is not defined")
        return places

    def add_case(
        self, kind: Any, label: object, held: NDArray[np.bool_], moved: Vector | float = 0.0
    ) -> None:
        """All cases come before any element."""
        self.cases.append(Case(kind, str(label), held.copy(), moved))

    def turn_supports(self, axes: Vector) -> None:
        """Has the first case's supports hold each node along its own axes, which are rows."""
        turned = abs(axes - np.eye(3)).max(axis=(1, 2)) > 1e-9
        for node, freedom in np.argwhere(self.cases[0].held & turned[:, None]).tolist() if self.cases else ():
            first = node * FREEDOMS + freedom - freedom % 3
            self.ties.append([(first + axis, share) for axis, share in enumerate(axes[node, freedom % 3])])
        for case in self.cases:
            case.held[turned] = False

    def add(
        self,
        kind: type[Elements],
        ids: ArrayLike,
        nodes: ArrayLike,
        material: ArrayLike,
        sizes: ArrayLike,
        **more: Vector,
    ) -> None:
        """`material` and `sizes` have a row for each element, or one for all."""
        if not (count := np.size(ids)):
            return
        places, loads = self.places(nodes).reshape(count, -1), np.zeros((count, len(self.cases), LOADS))
        rows = [np.array(np.broadcast_to(a, (count, np.shape(a)[-1])), float) for a in (material, sizes)]
        arrays = [np.asarray(ids, np.int64), places, self.points[places], *rows, loads]
        self.groups.append(kind(*arrays, **more))  # type: ignore[arg-type]

    def add_points(self, forces: Vector, masses: ArrayLike = 0.0) -> None:
        """Forces and moments, as cases by nodes by 6, and masses that are no element's."""
        masses = np.broadcast_to(masses, len(self.nodes))
        self.add(Points, np.full(len(self.nodes), -1), self.nodes, np.zeros(4), masses[:, None])
        self.groups[-1].loads[:, :, FORCE.start : FORCE.start + FREEDOMS] = forces.swapaxes(0, 1)

    def add_load(self, case: int, elements: Ids | None, columns: slice, values: ArrayLike) -> None:
        """To these elements, or to all. `values` has a row for each of `elements`, or one for all."""
        for group in self.groups:
            if elements is None:
                group.loads[:, case, columns] += np.asarray(values, float)
            else:
                rows = rows_of(elements, group.ids)
                spread = np.broadcast_to(values, (len(elements), columns.stop - columns.start))
                group.loads[rows >= 0, case, columns] += spread[rows[rows >= 0]]

    def add_gravity(self, case: int, elements: Ids | None, acceleration: ArrayLike) -> None:
        self.add_load(case, elements, ACCELERATION, self.inertia * np.asarray(acceleration))

    def add_rigid_link(self, node: int, leader: int, freedoms: Sequence[int], turner: int = -1) -> None:
        """Has these freedoms of a node follow a rigid body. All nodes are places.

        The body turns as its leader does, or by the displacements of a `turner`.
        """
        turn = leader * FREEDOMS + 3 if turner < 0 else turner * FREEDOMS
        arm = np.cross(np.eye(3), self.points[node] - self.points[leader])
        for f in freedoms:
            if f < 3:
                body = [(leader * FREEDOMS + f, 1.0), *((turn + axis, arm[axis, f]) for axis in range(3))]
            else:
                body = [(turn + f - 3, 1.0)]
            self.ties.append([(node * FREEDOMS + f, -1.0), *body])

    def numbers(self) -> tuple[Vector, Ids]:
        """All that a variable may change, and for each number its element, counted through the groups."""
        tables = [group.numbers() for group in self.groups]
        widths = joined(np.full(len(table), table.shape[1]) for table in tables)
        return np.concatenate([table.ravel() for table in tables]), np.repeat(np.arange(len(widths)), widths)

    def spans(self) -> Iterator[slice]:
        """Where each group lies in that count."""
        start = 0
        for group in self.groups:
            yield slice(start, start := start + len(group))

    def has_layout_of(self, other: "Structure") -> bool:
        """Whether the two differ in nothing but their numbers."""
        return (len(self.cases), len(self.groups)) == (len(other.cases), len(other.groups)) and all(
            type(a) is type(b) and a.sizes.shape == b.sizes.shape and np.array_equal(a.nodes, b.nodes)
            for a, b in zip(self.groups, other.groups, strict=True)
        )
