"""The caveats and refusals that a design's members give."""

from collections.abc import Iterator, Sequence

import numpy as np

from apopt.problem.caveats import MEMBER_BUCKLING, Caveat
from apopt.problem.labelled import Labelled
from apopt.steel.codes import CHECKS
from apopt.study.steel.checking import Loaded, is_swapped
from apopt.study.steel.forces import Layout

_SAME_SECTION = 0.1
"""A deck's section may lack the fillets, which are up to 7% of a rolled one."""
_NEGLIGIBLE_TORSION = 0.02
_NEGLIGIBLE_BUCKLING = 0.01


def of_groups(groups: Sequence[Loaded]) -> Iterator[Caveat]:
    twisted = [g for g in groups if g.shape == "I" and _highest(g, "torsion").max() > _NEGLIGIBLE_TORSION]
    if twisted:
        worst = max(twisted, key=lambda loaded: _highest(loaded, "torsion").max())
        shares = _highest(worst, "torsion")
        yield Caveat(
            "member-torsion",
            f"I-sections of {_listed([g.group.name for g in twisted])} carry torsion: {shares.max():.0%} "
            "of the St "
            f"Venant resistance in {worst.found.labels[shares.argmax()]}. Warping stresses, and torsion "
            "together "
            "with bending, are not checked. Release the torque, use a hollow section, or check them yourself",
        )
    if free := [g.group.name for g in groups if _is_short_cantilever(g)]:
        yield Caveat(
            "member-cantilever",
            f"Members of {_listed(free)} have a free end, but are checked as if both ends were held. "
            "Give their `buckling_length`, such as {y: 2, z: 2, lt: 2}",
        )
    if slender := [g.group.name for g in groups if _highest(g, "slender_plate").any()]:
        yield Caveat(
            "member-slender",
            f"The section of {_listed(slender)} has a plate more slender than the member checks cover, "
            "so it fails `slender_plate`. Choose another, or check it yourself",
        )


def of_model(groups: Sequence[Loaded], layout: Layout, forces: Labelled, limited: bool) -> Iterator[Caveat]:
    """`limited` says that the solver's own caveat about buckling has lapsed."""
    for loaded in groups:
        if loaded.group.sets and (words := _other_section(loaded, layout)):
            yield Caveat("member-section", words, refusal=True)
    axial = forces.values[..., 0].reshape(len(forces.values), -1, 2)
    compressed = axial.min(axis=(0, 2)) < -1e-6 * np.abs(forces.values[..., :3]).max()
    for rows in layout.own.values():
        compressed[rows] = False
    if limited and (left := list(dict.fromkeys(layout.elements[row] for row in np.flatnonzero(compressed)))):
        yield Caveat(
            MEMBER_BUCKLING,
            f"{len(left)} bars or beams in compression ({_listed(left)}) are in no group under `members`, "
            "so no limit covers their buckling. Add their sets to one",
        )


def _other_section(loaded: Loaded, layout: Layout) -> str | None:
    rows, numbers, group = layout.own[loaded.group.name], loaded.numbers, loaded.group
    swapped = is_swapped(layout, numbers)[rows]
    for column, other in (("A", "A"), ("Iy", "Iz"), ("Iz", "Iy")):
        theirs, ours = layout.columns[column][rows], np.where(swapped, numbers[other], numbers[column])
        if len(wrong := np.flatnonzero((theirs > 0) & (np.abs(theirs / ours - 1) > _SAME_SECTION))):
            name = other if swapped[wrong[0]] else column
            return (
                f"members.{group.name}: element {layout.elements[rows[wrong[0]]]} was analysed with {name} = "
                f"{theirs[wrong[0]]:.4g}, but its section has {numbers[name]:.4g}, so its forces are another "
                "design's. Check the set and the units, and write "
                f"{{{{ {group.keys['section']}.{name} }}}} in the model"
            )
    return None


def _is_short_cantilever(loaded: Loaded) -> bool:
    if "buckling_length" in loaded.group.keys:
        return False
    unstable = np.maximum(_highest(loaded, "buckling_z"), _highest(loaded, "lateral_torsional"))
    return bool((loaded.found.free & (unstable > _NEGLIGIBLE_BUCKLING)).any())


def _highest(loaded: Loaded, check: str) -> np.ndarray:
    """For each member."""
    return np.asarray(loaded.utilization[..., CHECKS.index(check)].max(axis=0))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)
