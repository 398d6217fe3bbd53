"""Stress is the peak: round a section, at corners and on ply faces, in the real MYSTRAN."""

import numpy as np
import pytest
from deck_runs import BARS, DENSITY, LENGTH, QUADS, SHELL, TRIANGLES, E, bulk_deck, changed
from pytest import approx
from solvers.nastran.mystran_runs import Analysis, card

from apopt.solvers.nastran.deck.sections import SHAPES

CANTILEVER = BARS.partition("PBARL")[0]
TIP = "FORCE,1,11,,.5,{0}\nFORCE,1,31,,.5,{0}\n"


def _mirrored(half):
    return [*half, *((y, -z) for y, z in reversed(half))]


OUTLINES = {
    # The dimensions, and the y and z of the corners; a hole is walked the other way round.
    "BAR": ((30, 60), _mirrored([(0, 15), (60, 15)])),
    "BOX": (
        (30, 60, 4, 2),
        [(0, 0), (60, 0), (60, 30), (0, 30), (0, 0), (4, 2), (4, 28), (56, 28), (56, 2), (4, 2)],
    ),
    "BOX1": (
        (30, 60, 4, 5, 2, 3),
        [(0, 0), (60, 0), (60, 30), (0, 30), (0, 0), (5, 3), (5, 28), (56, 28), (56, 3), (5, 3)],
    ),
    "I": ((60, 30, 40, 3, 4, 5), _mirrored([(0, 15), (4, 15), (4, 1.5), (55, 1.5), (55, 20), (60, 20)])),
    "I1": ((26, 4, 50, 60), _mirrored([(0, 15), (5, 15), (5, 2), (55, 2), (55, 15), (60, 15)])),
    "T": ((30, 60, 4, 5), _mirrored([(0, 2.5), (56, 2.5), (56, 15), (60, 15)])),
    "T2": ((30, 60, 4, 5), _mirrored([(0, 15), (4, 15), (4, 2.5), (60, 2.5)])),
    "T1": ((60, 30, 4, 5), [(z, y) for y, z in _mirrored([(0, 2.5), (30, 2.5), (30, 30), (34, 30)])]),
    "H": (
        (30, 8, 60, 5),
        [(z, y) for y, z in _mirrored([(0, 30), (4, 30), (4, 2.5), (34, 2.5), (34, 30), (38, 30)])],
    ),
    "CROSS": ((30, 4, 60, 5), _mirrored([(0, 2), (27.5, 2), (27.5, 17), (32.5, 17), (32.5, 2), (60, 2)])),
    "CHAN": ((30, 60, 4, 5), [(z, y) for y, z in _mirrored([(0, 30), (30, 30), (30, 25), (4, 25)])]),
    "CHAN1": ((26, 4, 50, 60), [(z, y) for y, z in _mirrored([(0, 30), (30, 30), (30, 25), (4, 25)])]),
    "CHAN2": ((4, 5, 30, 60), _mirrored([(0, 30), (30, 30), (30, 26), (5, 26)])),
    "HAT": ((60, 4, 30, 10), _mirrored([(56, 11), (0, 11), (0, 25), (4, 25), (4, 15), (60, 15)])),
    "HEXA": ((10, 60, 30), _mirrored([(0, 20), (15, 30), (30, 20)])),
    "L": ((30, 60, 4, 5), [(0, 0), (0, 30), (4, 30), (4, 5), (60, 5), (60, 0)]),
    "Z": ((26, 4, 50, 60), [(0, 0), (0, 30), (5, 30), (5, 4), (60, 4), (60, -26), (55, -26), (55, 0)]),
}
CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 721))
for name, sizes, hole in (("ROD", (10,), 0), ("TUBE", (10, 8), 8), ("TUBE2", (10, 2), 8)):
    OUTLINES[name] = sizes, [(p.real, p.imag) for p in (*10 * CIRCLE, *hole * CIRCLE[::-1])]


def by_green(outline):
    """Area, the matrix of second moments, and the corners from the centroid."""
    p = np.array(outline, float)
    for _ in range(2):
        q = np.roll(p, -1, axis=0)
        twice = p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0]
        twice *= np.sign(twice.sum())
        second = sum(np.einsum("n,ni,nj->ij", twice, v, v) for v in (p, q, p + q)) / 24
        p = p - twice @ (p + q) / (3 * twice.sum())
    return twice.sum() / 2, second, p


@pytest.mark.parametrize("shape", SHAPES)
def test_each_section_bent_askew(tmp_path, shape):
    sizes, outline = OUTLINES[shape]
    area, second, corners = by_green(outline)
    section = card("PBARL", 1, 1, "", shape, *[""] * 4, *map(float, sizes))
    analysis = Analysis(tmp_path, bulk_deck(f"{CANTILEVER}{section}FORCE,1,11,,1.,20.,3.,4."))
    curving = np.linalg.solve(second, [3, 4])
    stress = 20 / area - corners @ curving * LENGTH
    assert analysis("stress", element=1, component="xx")[:2] == approx([stress.max(), stress.min()], rel=1e-4)
    assert analysis("von_mises").max() == approx(abs(stress).max(), rel=2e-3)
    assert analysis("displacement", node=11)[0, 1:] == approx(curving * LENGTH**3 / (3 * E), rel=0.015)
    assert analysis("mass") == approx(DENSITY * area * LENGTH, rel=1e-4)
    assert analysis("end_force", element=1)[0] == approx([20, 3, 4, 0, -4000, 3000], abs=1e-3)


@pytest.mark.parametrize(
    ("section", "j", "shear"),
    [
        ("TUBE\n,10.,8.", np.pi / 2 * (10**4 - 8**4), 10 / (np.pi / 2 * (10**4 - 8**4))),
        ("BOX\n,100.,200.,4.,1.", 4 * (99 * 196) ** 2 / (2 * 99 / 4 + 2 * 196), 1 / (2 * 99 * 196)),
        ("I\n,200.,100.,100.,2.,3.,3.", (200 * 27 + 194 * 8) / 3, 9 / (200 * 27 + 194 * 8)),
    ],
    ids=["tube", "box", "I"],
)
def test_torsion(tmp_path, section, j, shear):
    analysis = Analysis(tmp_path, bulk_deck(f"{CANTILEVER}PBARL,1,1,,{section}\nMOMENT,1,11,,1.,1.,0.,0."))
    assert analysis("von_mises").max() == approx(np.sqrt(3) * shear, rel=0.03)
    assert analysis("rotation", node=11, component="x") == approx([LENGTH / (E / 2 * j)], rel=0.03)


@pytest.mark.parametrize(
    ("section", "shear"),
    [
        ("BAR\n,300.,900.", 1.5 / 27e4),
        ("ROD\n,400.", 4 / 3 / (np.pi * 16e4)),
        ("I\n,900.,600.,600.,2.,20.,20.", 1 / 1760),
    ],
    ids=["bar", "rod", "I"],
)
def test_shear_governs_a_stub(tmp_path, section, shear):
    analysis = Analysis(
        tmp_path, bulk_deck(f"CBAR,1,1,1,2,0.,1.,0.\nPBARL,1,1,,{section}\nFORCE,1,2,,1.,0.,1.,0.")
    )
    assert analysis("von_mises") == approx([np.sqrt(3) * shear], rel=0.03)


RECTANGLE = "PBAR,1,1,200.,6666.667,1666.667,4580.\n"
STATED = {
    "round": (
        "PBAR,1,1,314.159,7853.98,7853.98,15708.\n,10.,0.,0.,10.,-10.,0.,0.,-10.",
        5000 / 785.398,
        set(),
    ),
    "corners": (RECTANGLE + ",10.,5.,-10.,5.,-10.,-5.,10.,-5.", 4.5 + 12, set()),
    "one plane": (RECTANGLE + ",10.,0.,-10.,0.", 4.5, {"bar-section"}),
    "mid-sides": (RECTANGLE + ",10.,0.,0.,5.,-10.,0.,0.,-5.", 12, {"bar-section"}),
    "twisted": (
        RECTANGLE + ",10.,5.,-10.,5.,-10.,-5.,10.,-5.\nMOMENT,1,11,,1.+4,1.,0.,0.",
        16.5,
        {"bar-section"},
    ),
}


@pytest.mark.parametrize("name", STATED)
def test_a_pbar_is_doubted_only_where_its_points_miss_something(tmp_path, name):
    section, stress, codes = STATED[name]
    analysis = Analysis(tmp_path, bulk_deck(f"{CANTILEVER}{section}\nFORCE,1,11,,1.,0.,3.,4."))
    assert analysis("von_mises").max() == approx(stress, rel=1e-4)
    assert analysis.codes == codes


def test_a_twisted_rod_with_no_radius(tmp_path):
    (
        analysis := Analysis(
            tmp_path, bulk_deck("CONROD,1,1,2,1,2.,4.\nMOMENT,1,2,,4.,1.,0.,0.\nFORCE,1,2,,1.,1.")
        )
    )("von_mises")
    assert analysis.codes == {"bar-section"}


def test_an_offset_bar_and_default_cards(tmp_path):
    bars = "".join(f"CBAR,{i},,{i},{i + 1},,,,GGG\n,,,0.,0.,10.,0.,0.,10.\n" for i in range(1, 11))
    bulk = f"{bars}BAROR,,1,,,0.,1.,0.\nGRDSET,,,,,,,26\nPBARL,1,1,,BAR\n,10.,20.\nFORCE,1,11,,200.,1.,0.,0."
    assert Analysis(tmp_path, bulk_deck(bulk))("von_mises") == approx([1 + 6] * 10)


PLIES = {"one": ",1,5.", "uneven": ",1,1.,45.,NO,,4.,0.", "symmetric": "SYM\n,1,.5,30.,,1,2."}


@pytest.mark.parametrize("load", ["0.,0.,1.", "0.,1.,0.", "5.,1.,.1"])
@pytest.mark.parametrize("name", PLIES)
def test_plies_of_one_metal_are_a_plate(tmp_path, name, load):
    plies = f"PCOMP,2,,,,,,,{'' if name == 'symmetric' else chr(10)}{PLIES[name]}\n"
    laminate, plate = (
        Analysis(tmp_path, bulk_deck(QUADS + s + TIP.format(load)))("von_mises") for s in (plies, SHELL)
    )
    assert laminate == approx(plate, rel=2e-3)


def _ply_faces(angles, thickness, stretch, bend):
    """Classical laminate theory, for a force and a moment along x on a unit width."""
    compliance = np.array([[1 / 140e3, -0.3 / 140e3, 0], [-0.3 / 140e3, 1 / 10e3, 0], [0, 0, 1 / 5e3]])
    faces, abd, maps = thickness * (np.arange(len(angles) + 1) - len(angles) / 2), np.zeros((6, 6)), []
    for angle, low, high in zip(np.radians(angles), faces, faces[1:], strict=False):
        c, s = np.cos(angle), np.sin(angle)
        turn = np.array(
            [[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]]
        )
        stiffness = np.linalg.inv(turn.T @ compliance @ turn)
        sums = [(high**n - low**n) / n for n in (1, 2, 3)]
        abd += np.kron([sums[:2], sums[1:]], stiffness)
        maps += [turn @ stiffness @ np.hstack([np.eye(3), z * np.eye(3)]) for z in (low, high)]
    return np.array(maps) @ np.linalg.solve(abd, [stretch, 0, 0, bend, 0, 0])


@pytest.mark.parametrize("elements", [QUADS, TRIANGLES], ids=["quads", "triangles"])
@pytest.mark.parametrize(("direction", "turn"), [("7", 20), ("", 0)], ids=["system", "first side"])
def test_a_laminate_by_classical_theory(tmp_path, elements, direction, turn):
    """Each of its ends has the same even force and moment, so it needs no support but a pin."""
    slanted = [f"CTRIA3,{n}," for n in range(81, 91)]
    lines = [f"{line},{direction or '-45.' * line.startswith(tuple(slanted))}" for line in elements.split()]
    system = card("CORD2R", 7, "", 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, np.tan(np.radians(20)), 0.0)
    ends = "".join(
        f"FORCE,1,{n},,{f}.,1.\nMOMENT,1,{n},,{f}.,0.,1.\n"
        for n, f in ((11, 50), (31, 50), (1, -50), (21, -50))
    )
    angles = [0, 40, -70] if elements == QUADS else [20, -50, 20]
    plies = "PCOMP,2\n,2,1.,{}.,,2,1.,{}.\n,2,1.,{}.\n".format(*angles)
    plies += "MAT8,2,140.+3,10.+3,.3,5.+3,5.+3,5.+3\n"
    deck = changed(
        bulk_deck("\n".join([*lines, system + ends + plies])),
        "SPC1,1,123456,1,21",
        "SPC1,1,123,1\nSPC1,1,3,21\nSPC1,1,23,11",
    )
    exact = _ply_faces(np.add(angles, turn), 1.0, 1.0, 1.0)
    found = Analysis(tmp_path, deck)("stress")[:, [0, 1, 3]]
    assert np.array([found.max(axis=0), found.min(axis=0)]) == approx(
        np.array([exact.max(axis=0), exact.min(axis=0)]), rel=0.01
    )


@pytest.mark.parametrize("load", [TIP.format("0.,0.,1."), "PLOAD2,1,1.-2,50"], ids=["force", "pressure"])
def test_plies_numbered_before_a_pshell(tmp_path, load):
    quads = "".join(f"CQUAD4,{40 + i},{2 + (i > 6)},{i},{i + 1},{i + 21},{i + 20}\n" for i in range(1, 11))
    sections = "PCOMP,2\n,1,2.,0.,,1,3.\nPSHELL,3,1,2.,1,,1\n"
    stress = Analysis(tmp_path, bulk_deck(quads + sections + load))("von_mises")
    force, arm = (1, 1000) if "FORCE" in load else (100, 950)
    exact = 6 * force * (arm - np.arange(50, 1000, 100)) / (100 * np.repeat([25, 4], [6, 4]))
    assert stress[:9] == approx(exact[:9], rel=0.01)


@pytest.mark.parametrize(
    ("tail", "section", "load", "stress"),
    [
        ("\n,,,10.,10.,10.,10.", SHELL, "0.,0.,1.", 6 * 950 / 1e4),
        ("\n,,1,2.,2.,2.,2.", SHELL, "0.,0.,1.", 6 * 950 / 1e4),
        (",,2.5", SHELL, "500.,0.,0.", 4),
        ("", "PCOMP,2,0.\n,1,2.,,,1,3.\n", "500.,0.,0.", 4),
        (",90.", "PSHELL,2,2,5.,2\nMAT2,2,1.+4,0.,0.,2.+5,0.,5.+3\n", "500.,0.,0.", 1),
    ],
    ids=["thickness", "times the thickness", "offset", "offset plies", "MAT2"],
)
def test_what_an_element_adds_to_its_property(tmp_path, tail, section, load, stress):
    analysis = Analysis(tmp_path, bulk_deck(QUADS.replace("\n", f"{tail}\n") + section + TIP.format(load)))
    assert analysis("von_mises").max() == approx(stress, rel=0.01)
    assert analysis("volume") == approx(1e6 if "\n" in tail else 5e5)
    if "MAT2" in section:
        assert analysis("displacement", node=11, component="x") == approx([LENGTH / 2e5])


def test_triangles_of_a_laminate_that_is_not_symmetric_are_refused(tmp_path):
    """MYSTRAN leaves out the coupling, and gives as little as a fifth of the stress."""
    analysis = Analysis(tmp_path, bulk_deck(f"{TRIANGLES}PCOMP,2,0.\n,1,5.\n{TIP.format('1.,0.,0.')}"))
    assert analysis.audited()["skipped-card"].refusal


def test_components_say_when_they_are_not_in_basic_axes(tmp_path):
    deck = bulk_deck(QUADS + SHELL + TIP.format("1.,0.,0."))
    (analysis := Analysis(tmp_path, deck))("stress")
    assert not analysis.codes
    (analysis := Analysis(tmp_path, changed(deck, "CQUAD4,41,2,1,2,22,21", "CQUAD4,41,2,2,22,21,1")))(
        "stress"
    )
    assert analysis.codes == {"local-axes"}
    analysis("von_mises")
    assert not analysis.codes


@pytest.mark.parametrize(
    ("elements", "core"),
    [(TRIANGLES, "MAT1,2,10.,,0."), (QUADS, "MAT8,2,10.,10.,0.,5.,5.,50.")],
    ids=["MAT1", "MAT8"],
)
def test_a_sandwich_shears_in_its_core(tmp_path, elements, core):
    plies = f"PCOMP,2\n,1,1.,,,2,30.\n,1,1.\n{core}\n"
    analysis = Analysis(tmp_path, bulk_deck(elements + plies + TIP.format("0.,0.,1.")))
    exact = LENGTH**3 / (3 * E * 100 * 31**2 / 2) + LENGTH / (5 * 100 * 31**2 / 30)
    assert analysis("displacement", node=11, component="z") == approx([exact], rel=0.03)
    assert "core-shear" in analysis.audited()
