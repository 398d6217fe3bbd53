"""Each verified card, in CalculiX beside a closed form, with no caveat."""

import math

import pytest
from deck_runs import DENSITY, E, Job, beam, changed, strip
from pytest import approx

from apopt.solvers.calculix import trust, verified
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.registry import solver_for

PRINTS = "*NODE PRINT, NSET=NALL\nU, RF\n*EL PRINT, ELSET=EALL\nS\n"
CORNERS = [(0, 0), (10, 0), (10, 10), (0, 10)]
ELASTIC = f"*ELASTIC\n{E}, 0\n"


def cubes(count=1, material=ELASTIC, section="", held="BASE, 1, 3"):
    """Of side 10, stacked along z and not joined. TOP has the highest nodes, and 100 and 101 are loose."""
    places = [(x, y, 10 * (i + k)) for i in range(count) for k in (0, 1) for x, y in CORNERS]
    nodes = "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(places, 1))
    elements = "".join(f"{i + 1}, {', '.join(str(8 * i + k) for k in range(1, 9))}\n" for i in range(count))
    return (
        f"*NODE, NSET=NALL\n{nodes}100, 5, 5, {10 * count}\n101, 5, 5, {10 * count}\n"
        f"*ELEMENT, TYPE=C3D8I, ELSET=EALL\n{elements}*NSET, NSET=BASE\n1, 2, 3, 4\n"
        f"*NSET, NSET=TOP, GENERATE\n{8 * count - 3}, {8 * count}\n*SURFACE, NAME=LID\n{count}, S2\n"
        f"*MATERIAL, NAME=M\n{material}*DENSITY\n{DENSITY}\n*SOLID SECTION, ELSET=EALL, MATERIAL=M{section}\n"
        f"*BOUNDARY\n{held}\n"
    )


def run(cards, procedure="*STATIC", flags=""):
    return f"*STEP{flags}\n{procedure}\n{cards}\n{PRINTS}*END STEP\n"


def pull(node="TOP", force=250):
    return f"*CLOAD\n{node}, 3, {force}."


def extra(kind, nodes, card):
    return f"*ELEMENT, TYPE={kind}, ELSET=X\n50, {nodes}\n{card}\n"


FACING = "*SURFACE, NAME=A\n1, S2\n*SURFACE, NAME=B\n2, S1\n"
CONTACT = (
    "*SURFACE INTERACTION, NAME=I\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1.e8\n*FRICTION\n0.2, "
    "1.e5\n"
    "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE\nB, A\n*BOUNDARY\nTOP, 1, 2\n"
)
RIGID, STRETCH = "*RIGID BODY, NSET=TOP, REF NODE=100, ROT NODE=101\n", 10 * 10 / E
FIBRES = "*ELASTIC, TYPE=ENGINEERING CONSTANTS\n1e5, 1e4, 1e4, 0, 0, 0, 5e3, 5e3\n5e3\n"
COUPLED = "*COUPLING, REF NODE=100, SURFACE=LID, CONSTRAINT NAME=C\n"
BOLT = (
    "*NODE, NSET=NALL\n200, 0, 0, 0\n201, 0, 10, 11\n*ELEMENT, TYPE=B31, ELSET=BOLT\n60, 201, 8\n"
    "*BEAM SECTION, ELSET=BOLT, MATERIAL=M, SECTION=RECT\n1, 1\n1, 0, 0\n"
    "*PRE-TENSION SECTION, ELEMENT=60, NODE=200\n0, 0, 1\n*BOUNDARY\n201, 1, 3\n"
)
SHOCK = "*AMPLITUDE, NAME=ON\n0, 1, 1, 1\n"
TIED = "".join(f"*EQUATION\n2\n{n}, 3, 1., 8, 3, -1.\n" for n in (5, 6, 7))
WEIGHT = TIED + extra("MASS", 8, "*MASS, ELSET=X\n1.") + "*BOUNDARY\nTOP, 1, 2\n"
OMEGA = math.sqrt(10 * E)
DAMPED = 1 + math.exp(-math.pi * 0.1 / math.sqrt(0.99))
INCREMENTS = f"{math.pi / OMEGA / 20:.6e}, {1.2 * math.pi / OMEGA:.6e}"
SUDDEN = "*CLOAD, AMPLITUDE=ON\n8, 3, 1000."
MODES = "*STEP\n*FREQUENCY, STORAGE=YES\n1\n*END STEP\n"
SLIDING = "BASE, 3, 3\n1, 1, 2\n2, 2, 2"

CASES = {
    # A deck, its highest von Mises stress, and its largest displacement if that is known.
    "pressure on a surface": (cubes() + run("*DSLOAD\nLID, P, -10."), 10, STRETCH),
    "a moved support": (cubes() + run(f"*BOUNDARY\nTOP, 3, 3, {STRETCH:.9e}"), 10, STRETCH),
    "turned nodes": (
        cubes() + "*TRANSFORM, NSET=TOP\n0, 0, 1, 1, 0, 0\n" + run("*CLOAD\nTOP, 1, 250."),
        10,
        STRETCH,
    ),
    "cylindrical nodes": (
        cubes() + "*TRANSFORM, NSET=TOP, TYPE=C\n5, 5, 0, 5, 5, 1\n" + run(pull()),
        10,
        STRETCH,
    ),
    "fibres": (
        "*ORIENTATION, NAME=UP\n0, 0, 1, 1, 0, 0\n" + cubes(1, FIBRES, ", ORIENTATION=UP") + run(pull()),
        10,
        1e-3,
    ),
    "yield": (
        cubes(1, ELASTIC + "*PLASTIC\n8., 0.\n28., 0.01\n", held=SLIDING) + run(pull()),
        10,
        STRETCH + 0.01,
    ),
    "heat": (
        cubes(1, ELASTIC + "*EXPANSION, ZERO=20.\n1e-5\n", held=SLIDING + "\nTOP, 3, 3")
        + "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
        + run("*TEMPERATURE\nNALL, 120."),
        E * 1e-3,
        1e-2,
    ),
    "equations": (cubes() + TIED + run(pull(8, 1000)), 10, STRETCH),
    "a rigid body": (cubes() + RIGID + run(pull(100, 1000)), 10, STRETCH),
    "a kinematic coupling": (cubes() + COUPLED + "*KINEMATIC\n1, 3\n" + run(pull(100, 1000)), 10, STRETCH),
    "a distributing coupling": (
        cubes() + COUPLED + "*DISTRIBUTING\n1, 3\n" + run(pull(100, 1000)),
        10,
        STRETCH,
    ),
    "a coupling element": (
        cubes() + extra("DCOUP3D", 100, "*DISTRIBUTING COUPLING, ELSET=X\nTOP, 1.") + run(pull(100, 1000)),
        10,
        STRETCH,
    ),
    "a tie": (cubes(2) + FACING + "*TIE, NAME=T\nB, A\n" + run(pull()), 10, 2 * STRETCH),
    "contact": (
        cubes(2) + FACING + CONTACT + run(f"*BOUNDARY\nTOP, 3, 3, {-2 * STRETCH:.9e}"),
        10,
        2 * STRETCH,
    ),
    "a spring to the ground": (
        cubes() + RIGID + extra("SPRING1", 100, f"*SPRING, ELSET=X\n3\n{10.0 * E}") + run(pull(100, 1000)),
        5,
        STRETCH / 2,
    ),
    "a spring between nodes": (
        cubes()
        + RIGID
        + extra("SPRING2", "100, 1", f"*SPRING, ELSET=X\n3, 3\n{10.0 * E}")
        + run(pull(100, 1000)),
        5,
        STRETCH / 2,
    ),
    "springs along their axes": (
        cubes()
        + extra("SPRINGA", "1, 5\n51, 2, 6\n52, 3, 7\n53, 4, 8", f"*SPRING, ELSET=X\n\n{2.5 * E}")
        + run(pull()),
        5,
        STRETCH / 2,
    ),
    "a point mass": (cubes() + WEIGHT + run("*DLOAD\nX, GRAV, 1000., 0, 0, 1"), 10, STRETCH),
    "a bolt": (cubes() + TIED + BOLT + run("*CLOAD\n200, 1, 1000."), 10, None),
    "a sudden load": (
        cubes()
        + WEIGHT
        + SHOCK
        + run(SUDDEN, f"*DAMPING, ALPHA=0., BETA={0.2 / OMEGA:.6e}\n*DYNAMIC, DIRECT, ALPHA=0\n{INCREMENTS}"),
        10 * DAMPED,
        STRETCH * DAMPED,
    ),
    "a sudden load, by modes": (
        cubes()
        + WEIGHT
        + SHOCK
        + MODES
        + run(f"*MODAL DAMPING\n1, 1, 0.1\n{SUDDEN}", f"*MODAL DYNAMIC\n{INCREMENTS}"),
        10 * DAMPED,
        STRETCH * DAMPED,
    ),
    "a blow": (
        cubes()
        + WEIGHT
        + "*INITIAL CONDITIONS, TYPE=VELOCITY\nTOP, 3, 1.\n"
        + run("", f"*DYNAMIC, DIRECT\n{INCREMENTS}"),
        E / OMEGA / 10,
        1 / OMEGA,
    ),
    "spin": (
        beam() + run("*DLOAD\nEALL, CENTRIF, 1.e4, 0, 0, 0, 0, 0, 1"),
        DENSITY * 1e4 * 1000**2 / 2,
        DENSITY * 1e4 * 1000**3 / (3 * E),
    ),
    "an offset shell": (
        strip(section=", MATERIAL=STEEL, OFFSET=0.5\n5") + run("*DLOAD\nEALL, P, 1.e-4"),
        12,
        None,
    ),
    "an edge load": (strip() + run("*DLOAD\n10, EDNOR2, -50."), 10, 10 * 1000 / E),
    "an offset beam": (
        changed(beam(section="RECT\n40, 40"), "SECTION=RECT", "OFFSET1=0.5, SECTION=RECT")
        + run("*CLOAD\nTIP, 2, 32."),
        3,
        None,
    ),
    "a shell's normal": (strip() + "*NORMAL\n1, 1, 0, 0, 1\n" + run("*DLOAD\nEALL, P, 1.e-4"), 12, None),
    "a pipe, by the older card": (
        changed(beam(section="PIPE\n10, 1"), "*BEAM S", "*BEAM GENERAL S") + run("*CLOAD\nTIP, 3, 1."),
        3.70235,
        None,
    ),
    "a stub in shear": (
        beam(section="RECT\n1000, 8000", count=1) + run("*CLOAD\nTIP, 3, 8.e6"),
        1.5 * 3**0.5,
        None,
    ),
    "a spread load on one element": (
        changed(beam(section="RECT\n40, 60", count=1), "ROOT, 1, 6", "ROOT, 1, 4\nTIP, 2, 3")
        + run("*DLOAD\nEALL, P2, 0.1"),
        4 * 1000**2 / 8 / 24000,
        None,
    ),
    "large displacement": (
        beam(section="RECT\n20, 20")
        + run(f"*CLOAD\nTIP, 3, {E * 20**4 / 12 / 1000**2}", "*STATIC\n0.25, 1.", ", NLGEOM"),
        2800 * 943.6 / (20**3 / 6),  # The elastica at P L^2 / E I = 1.
        301.7,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_verified_card_gives_the_closed_form(tmp_path, name):
    deck, stress, movement = CASES[name]
    job = Job(tmp_path, deck, prepared=True)
    assert job("von_mises").values.max() == approx(stress, rel=0.03)
    assert movement is None or abs(job("displacement").values).max() == approx(movement, rel=0.03)
    solver_for("calculix").audit(job.folder, "job.inp")
    caveats = [*job.folder.caveats, *trust.caveats(Model(job.deck), {})]
    assert [caveat for caveat in caveats if movement or caveat.bears_on != ("displacement",)] == []


def test_every_verified_card_is_run(tmp_path):
    elsewhere = {"USERELEMENT", "MEMBRANESECTION", "BUCKLE"}
    (tmp_path / "all.inp").write_text("".join(deck for deck, *_ in CASES.values()), encoding="ascii")
    assert verified.CARDS.keys() - {card.keyword for card in Model(tmp_path / "all.inp").cards} == elsewhere
