"""Ways to fail that only the results show."""

import math

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.abaqus import sections
from apopt.solvers.abaqus.results import Job
from apopt.structure import stability
from apopt.structure.mesh import joined, rows_of

_CURE = "Add a *BUCKLE step, and a limit on buckling_factor"


def audit(folder: Folder, deck: str) -> None:
    """Names slender members and thin plates in compression. A member is taken for a solid round bar."""
    job = folder.parsed(deck, Job)
    try:
        groups = list(sections.groups(job.model, job.fil))
        sizes = [sections.section_size(group) for group in groups]
        moduli = [job.model.constant(sections.materials(group.card)[0], "ELASTIC") for group in groups]
    except (InputError, ReadError):
        return  # No output in use needs the sections, or it would have failed.
    nodes, points = job.fil.nodes
    numbers = joined(group.ids for group in groups)
    pressed, held = np.zeros(len(numbers)), np.ones(len(nodes), bool)
    for increment in job.fil.increments:
        elements, _, tensor = job.fil.stresses(increment)
        rows = rows_of(numbers, elements)
        means = np.zeros((len(numbers), 6))
        np.add.at(means, rows[rows >= 0], tensor[rows >= 0])
        means /= np.maximum(np.bincount(rows[rows >= 0], minlength=len(numbers)), 1)[:, None]
        pressed = np.maximum(pressed, stability.compression(means))
        moved, by = job.fil.displacements(increment)
        held[rows_of(nodes, moved)] &= abs(by).max(axis=1, initial=0) <= 1e-12 * abs(by).max(initial=0)
    for families, caveat in (
        (("truss", "beam"), stability.member_caveat),
        (("shell", "membrane"), stability.plate_caveat),
    ):
        chosen = [i for i, group in enumerate(groups) if group.kind.family in families and moduli[i] > 0]
        if not chosen:
            continue
        ids, counts = joined(groups[i].ids for i in chosen), [len(groups[i].ids) for i in chosen]
        size, modulus = (np.repeat([values[i] for i in chosen], counts) for values in (sizes, moduli))
        if "truss" in families:
            ends, pinned = np.concatenate([groups[i].nodes for i in chosen]), held.copy()
            pinned[joined(groups[i].nodes.ravel() for i in chosen if groups[i].kind.family == "truss")] = True
            critical = stability.euler_load(
                modulus * size / (4 * math.pi), stability.member_lengths(points, ends, pinned)
            )
        else:
            blocks = [groups[i].nodes[:, : 3 if "triangle" in groups[i].kind.shape else 4] for i in chosen]
            critical = stability.plate_buckling_stress(
                modulus, size, stability.plate_spans(points, blocks, held)
            )
        if found := caveat(
            job.numbering.labels("element", ids), pressed[rows_of(numbers, ids)] / critical, _CURE
        ):
            folder.caveats.append(found)
