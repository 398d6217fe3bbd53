"""Abaqus's results, read beside the deck that produced them."""

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.abaqus import sections
from apopt.solvers.abaqus.deck import EIGENVALUES, Model
from apopt.solvers.abaqus.elements import kind_of
from apopt.solvers.abaqus.fil import FilFile, Increment
from apopt.solvers.abaqus.numbering import Numbering
from apopt.solvers.deck_files import parsed_deck
from apopt.structure import results
from apopt.structure.mesh import Ids, add_sets, extent, joined, to_meshio
from apopt.text.fixed_width import read_listing
from apopt.text.numbers import parse_number

if TYPE_CHECKING:
    import meshio

_EIGENVALUES = re.compile(
    r"(?<!X {4})E I G E N V A L U E {4}O U T P U T.{0,600}?"
    r"MODE NO +EIGENVALUE([^\n]*)\n(?:[^\n]*CYCLES[^\n]*)?"
    r"((?:\s*\n +\d+\*? +[-\d.NI][^\n]*)+)",
    re.DOTALL,
)


class Options(BaseOptions):
    quantity: Literal[
        "mass",
        "volume",
        "displacement",
        "stress",
        "von_mises",
        "axial_stress",
        "frequency",
        "buckling_factor",
    ] = Field(description="What to read.")
    deck: str | None = Field(None, description="The deck in the work folder; by default the file's, as .inp.")
    set: str | None = Field(None, description="Keep this set: NAME, or INSTANCE.NAME.")


class Job:
    """A deck and the results file beside it."""

    def __init__(self, deck: Path) -> None:
        self._deck = deck
        self.model = Model(deck)

    @cached_property
    def fil(self) -> FilFile:
        return FilFile(Folder(self._deck.parent).file(f"{self._deck.name.partition('.')[0]}.fil"))

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering(self.model, self.fil)

    def set_name(self, written: str) -> str:
        """As the deck would name it, from the name in the results file."""
        *instances, assembly = (body.prefix for body in self.model.bodies)
        owner = max((prefix for prefix in instances if written.startswith(prefix)), key=len, default=None)
        short = written.removeprefix(owner or assembly)
        return f"{owner[len(assembly) : -1]}.{short}" if owner else short

    def members(self, of: str, name: str) -> Ids:
        sets = {self.set_name(written): ids for (kind, written), ids in self.fil.sets.items() if kind == of}
        if (wanted := name.upper().replace(" ", "")) in sets:
            return sets[wanted]
        if not (found := [ids for other, ids in sets.items() if other.endswith(f".{wanted}")]):
            raise ReadError(f"{self.fil.name} has no {of} set {name}. {suggest(wanted, sets)}")
        return joined(found)

    def elements(self, *families: str) -> Ids:
        return joined(ids for name, (ids, _) in self.fil.elements.items() if kind_of(name).family in families)

    def load_cases(self, wanted: int | str | list[int | str] | None) -> list[tuple[int, Increment]]:
        """Every increment of every step that is wanted, with its number in that step."""
        steps = [step.number for step in self.model.steps if step.is_load_case]
        chosen = [
            str(n) for n in (steps if wanted is None else wanted if isinstance(wanted, list) else [wanted])
        ]
        found: list[tuple[int, Increment]] = []
        for step in (step for step in steps if str(step) in chosen):
            if not (own := [increment for increment in self.fil.increments if increment.step == step]):
                raise ReadError(f"{self.fil.name} holds nothing of step {step}: the solver did not reach it")
            found += enumerate(own, 1)
        if not found:
            raise ReadError(f"{self.model.name} has no such load case. Those are the steps {steps}")
        return found


def read(folder: Folder, options: Options) -> Labelled:
    job = parsed_deck(folder, options, ".inp", Job)
    if options.quantity in EIGENVALUES.values():
        return _eigenvalues(folder.file(options.file), job.model, options.quantity)
    if options.quantity in ("mass", "volume"):
        among = job.members("element", options.set) if options.set else None
        return Labelled(np.array(sections.amount(job.model, job.fil, options.quantity == "mass", among)))
    if (options.node is not None or options.element is not None) and not job.numbering.known:
        raise ReadError(
            "Abaqus numbers the nodes and elements of this assembly afresh, so the deck's numbers would pick "
            "others. Name a set with `set:`"
        )
    cases = job.load_cases(options.case)
    for last in {increment.step: increment for _, increment in cases}.values():
        _check_response(folder, job, last)
    several = len(cases) > len({increment.step for _, increment in cases})
    return results.stacked(
        [
            _state(
                folder,
                job,
                increment,
                options,
                {"case": increment.step} | ({"increment": n} if several else {}),
            )
            for n, increment in cases
        ]
    )


def _state(
    folder: Folder, job: Job, increment: Increment, options: Options, when: dict[str, Any]
) -> Labelled:
    if of_nodes := options.quantity == "displacement":
        of, (ids, values) = "node", job.fil.displacements(increment)
        wanted = np.unique(
            [node for _, rows in job.fil.elements.values() for row in rows for node in row[:2]]
        )
    else:
        of, (ids, positions, values) = "element", job.fil.stresses(increment)
        solid = ("plane", "axisymmetric", "solid")
        families = ("truss", "beam", "shell", "membrane", "unknown", *solid)
        wanted = job.elements(*families[: 1 if options.quantity == "axial_stress" else None])
        inside = np.setdiff1d(np.intersect1d(wanted, job.elements(*solid)), ids[positions != 0])
        if len(np.intersect1d(inside, ids[1:][np.diff(ids) == 0])):
            folder.caveat(
                "stress-inside",
                f"{job.fil.name} has stresses only at integration points, which lie below the surface. "
                "Add POSITION=NODES to *EL FILE",
            )
    members = job.members(of, options.set) if options.set else None
    wanted = wanted if members is None else np.intersect1d(wanted, members)
    if len(missing := np.setdiff1d(wanted, ids)):
        raise ReadError(
            f"{job.fil.name} has no {options.quantity} for {of} {job.numbering.labels(of, missing)[0]} "
            f"in step {increment.step}. Write it for all, or give `set:` those that Abaqus writes it for"
        )
    keep = np.isin(ids, (ids if members is None else members) if of_nodes else wanted)
    ids, values = job.numbering.labels(of, ids[keep]), values[keep]
    if of_nodes:
        return results.labelled(values, results.XYZ, **when, node=ids)
    if options.quantity != "axial_stress":
        return results.element_stress(options.quantity, ids, values, **when)
    starts = results.run_starts(ids)
    highest, lowest = (
        f.reduceat(values[:, 0], starts) if len(ids) else ids for f in (np.maximum, np.minimum)
    )
    return results.labelled(np.where(highest >= -lowest, highest, lowest), **when, element=ids[starts])


def _check_response(folder: Folder, job: Job, last: Increment) -> None:
    def largest(values: Vector) -> float | None:
        return float(abs(values).max()) if values.size else None

    moved, size = largest(job.fil.displacements(last)[1]), extent(job.fil.nodes[1])
    results.check_response(
        folder, f"step {last.step}", size, moved, lambda: largest(job.fil.stresses(last)[2])
    )


def _eigenvalues(path: Path, model: Model, quantity: str) -> Labelled:
    """Of every step of their kind."""
    steps = [step.number for step in model.steps if EIGENVALUES.get(step.procedure.keyword) == quantity]
    tables = _EIGENVALUES.findall(read_listing(path).decode("latin-1"))
    tables = [rows for heading, rows in tables if ("FREQUENCY" in heading) == (quantity == "frequency")]
    if len(tables) != len(steps) or not steps:
        raise ReadError(f"{path.name} holds {len(tables)} tables of {quantity}, for {len(steps)} such steps")
    parts = []
    for step, table in zip(steps, tables, strict=True):
        rows = [[*line.split(), "", "", ""] for line in table.splitlines() if line.strip()]
        values = np.array([parse_number(row[1]) for row in rows])
        if quantity == "frequency":
            values = np.where(values < 0, 0, [parse_number(row[3]) for row in rows])
        elif not len(values := values[~(values <= 0)]):
            raise ReadError(
                f"step {step} has only negative buckling factors, which are those of the reversed load. "
                "Ask for more modes, or check the direction of the loads"
            )
        parts.append(results.labelled(np.sort(values), case=step, mode=np.arange(1, len(values) + 1)))
    return results.stacked(parts)


def geometry(deck: Path) -> "meshio.Mesh":
    """The mesh that the solver assembled, so it is known only beside the results."""
    job = Job(deck)
    try:
        nodes, points = job.fil.nodes
    except ReadError as error:
        raise InputError(str(error)) from None
    label, blocks = job.numbering.labels, []
    for name, (ids, rows) in job.fil.elements.items():
        if (kind := kind_of(name)).shape:
            table = np.array([row[: kind.nodes] for row in rows])
            shape = "wedge" if kind.shape == "wedge15" else kind.shape
            table = table[:, [0, -1]] if shape == "line" else table[:, : 6 if shape == "wedge" else None]
            blocks.append((shape, label("element", ids), label("node", table)))
    mesh = to_meshio(deck.name, label("node", nodes), points, blocks)
    sets: dict[str, dict[str, Ids]] = {"node": {}, "element": {}}
    for (of, written), ids in job.fil.sets.items():
        sets[of][job.set_name(written)] = label(of, ids)
    add_sets(mesh, sets["node"], sets["element"])
    return mesh
