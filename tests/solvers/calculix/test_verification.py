"""The verification table: each element type under each kind of load, in CalculiX beside the closed form.

A result is at most 5% on the unsafe side, or has a caveat or a refusal that bears on it.
The meshes are coarse: ten elements long, and two across.
"""

import pytest
from calculix_specimens import Disc, Specimen
from deck_runs import MASS, Job
from pytest import approx

from apopt.solvers.calculix import trust, verified
from apopt.solvers.calculix.audit.checks import of_case
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.results.dat_blocks import DatFile
from apopt.solvers.calculix.results.whole import Case

COARSE, LOCKING, ONE_POINT = "coarse-mesh", "locking", "one-point-stress"
SKEW_MOMENT, TORSION = "unbalanced-loads", "beam-torsion"
TABLE = {
    # An element and its section, and every caveat or refusal that any of its cells may have.
    **dict.fromkeys(["T2D2", "T3D2"], (COARSE,)),
    **dict.fromkeys(["B21 RECT", "B31 RECT", "B32 RECT", "B32R RECT", "B32R BOX"], (SKEW_MOMENT, TORSION)),
    **dict.fromkeys(["B32 CIRC", "B32R CIRC", "B32R PIPE"], (SKEW_MOMENT,)),
    "B31R RECT": (ONE_POINT, LOCKING),
    "U1 GENERAL": ("section-forces", "user-beam"),
    **dict.fromkeys(["S8R", "S8R COMPOSITE", "M3D8", "C3D10", "C3D15", "C3D20", "C3D20R"], (COARSE,)),
    **{f"{kind}{nodes}": (COARSE,) for kind in ("CPS", "CPE", "CAX") for nodes in ("6", "8", "8R")},
    **dict.fromkeys(["S3", "S4", "S6", "S6 COMPOSITE", "S8", "C3D6", "C3D8", "C3D8I"], (COARSE, LOCKING)),
    **{f"{kind}{nodes}": (COARSE, LOCKING) for kind in ("M3D", "CPS", "CPE", "CAX") for nodes in "34"},
    **dict.fromkeys(["S4R", "M3D4R", "CPS4R", "CPE4R", "CAX4R", "C3D4", "C3D8R"], (ONE_POINT, LOCKING)),
}
VARIANTS = {"thick": {}, "thin": {"thin": True}, "thin and turned": {"thin": True, "turned": True}}
ROWS = [(row, variant) for row in TABLE for variant in VARIANTS if not ("CAX" in row and "turned" in variant)]
PRINTS = "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=EALL\nS\n"
MODES = "*STEP\n*FREQUENCY\n1\n*NODE PRINT, NSET=NALL\n*EL PRINT, ELSET=EALL\n*END STEP\n"


def read(job, quantity, audited=(), **keys):
    """The values, and the codes that would qualify them in a study."""
    job.folder.caveats.clear()
    values = job(quantity, **keys).values
    return values, {c.code for c in (*job.folder.caveats, *audited) if quantity in (c.bears_on or [quantity])}


def results(folder, specimen):
    """For each cell and quantity: the result over the right one, turned so that under 1 is unsafe."""
    cells, vibrates = specimen.cells(), specimen.element != "U1"
    first = MASS * (specimen.section != "COMPOSITE" or specimen.element != "S6")
    steps = [f"*STEP\n*STATIC\n{cell.cards}{PRINTS}" for cell in cells.values()]
    deck = specimen.model() + "*END STEP\n".join([steps[0] + first, *steps[1:], ""]) + MODES * vibrates
    job = Job(folder, deck, prepared=True)
    model, dat = job.folder.parsed("job.inp", Model), job.folder.parsed("job.dat", DatFile)
    distrust = trust.caveats(model, {})
    mass, codes = read(job, "mass")
    assert (mass, codes) == (approx(specimen.mass, rel=1e-4), set())
    for step, (name, cell) in zip(model.steps, cells.items(), strict=False):
        audited = [*of_case(Case(dat, model, step)), *distrust]
        stress, codes = read(job, "von_mises", audited, step=step.number)
        yield f"{name}: stress", stress.max() / cell.stress, codes
        if cell.direction is not None:
            moved, codes = read(job, "displacement", audited, step=step.number)
            yield (
                f"{name}: movement",
                specimen.gauge @ moved @ specimen.turn @ cell.direction / cell.movement,
                codes,
            )
    if vibrates:
        frequencies, codes = read(job, "frequency")
        yield "vibration", specimen.frequency / frequencies[0], codes


@pytest.mark.parametrize(("row", "variant"), ROWS)
def test_a_result_is_safe_or_qualified(tmp_path, row, variant):
    specimen = (Disc if "CAX" in row else Specimen)(*row.split(), **VARIANTS[variant])
    found = list(results(tmp_path, specimen))
    assert [(cell, ratio) for cell, ratio, codes in found if not codes and not 0.95 <= ratio < 1.45] == []
    assert set().union(*(codes for *_, codes in found)) <= set(TABLE[row])
    assert not any(
        SKEW_MOMENT in codes for cell, _, codes in found if not specimen.turned or "torsion" not in cell
    )


@pytest.mark.parametrize("along", [1, 2])
@pytest.mark.parametrize(
    "row", ["B31 RECT", "B32 CIRC", "B32R RECT", "B32R PIPE", "S8R", "S4", "C3D20R", "C3D10"]
)
def test_one_or_two_elements_are_safe_or_qualified(tmp_path, row, along):
    found = results(tmp_path, Specimen(*row.split(), thin=True, along=along))
    assert [(cell, ratio) for cell, ratio, codes in found if not codes and ratio < 0.95] == []


@pytest.mark.parametrize("element", ["S8R", "CPS8R", "C3D20R"])
def test_a_sound_mesh_has_no_caveat(tmp_path, element):
    found = results(tmp_path, Specimen(element, along=20))
    assert [
        each for each in found if each[2] and each[0].startswith(("tension", "shear", "bending out"))
    ] == []


def test_the_table_has_every_element_that_is_trusted():
    without_stress = {"SPRING1", "SPRING2", "SPRINGA", "MASS", "DCOUP3D"}  # In test_cards.py.
    assert {row.split()[0] for row in TABLE} == verified.ELEMENTS.keys() - without_stress
