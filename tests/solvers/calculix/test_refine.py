"""A refined deck is the same structure under the same loads. CalculiX itself is the witness."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from block_meshes import block
from needs import need

from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.registry import solver_for

PLANE = {3: "triangle", 4: "quad", 6: "triangle", 8: "quad"}
TYPES = {
    **dict.fromkeys(["B31", "B31R", "B32", "B32R"], "line"),
    **{
        f"{family}{nodes}{r}": shape
        for family in ("S", "M3D", "CPS", "CPE", "CAX")
        for nodes, shape in PLANE.items()
        for r in ["", "R"][: 1 + (shape == "quad")]
    },
    **dict.fromkeys(["C3D4", "C3D10", "C3D10T"], "tetra"),
    **dict.fromkeys(["C3D6", "C3D15"], "wedge"),
    **dict.fromkeys(["C3D8", "C3D8R", "C3D8I", "C3D20", "C3D20R"], "hexahedron"),
}
FACES = {
    "triangle": "12 23 31",
    "quad": "12 23 34 41",
    "tetra": "123 142 243 341",
    "wedge": "123 456 1254 2365 3146",
    "hexahedron": "1234 5876 1562 2673 3784 4851",
}
STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0.3\n*DENSITY\n7.85e-9\n*EXPANSION\n1.2e-5\n"


def model(kind, counts=(4, 2, 1), root="ROOT, 1, 6"):
    """A cantilever 400 long. TIP is its free end, and the faces there are listed with their numbers."""
    shape, quadratic = TYPES[kind], bool(re.search(r"(B32|[SDEX][68]R?|10T?|15|20R?)$|B32R", kind))
    quadratic &= kind not in ("C3D6", "C3D8", "C3D8R")
    points, elements = block(shape, quadratic, counts=counts)
    tip = [
        (number, face)
        for number, nodes in enumerate(elements, 1)
        for face, corners in enumerate(FACES.get(shape, "").split(), 1)
        if all(points[nodes[int(c) - 1]][0] == 400 for c in corners)
    ]
    rows = [[n[0], n[2], n[1]] if kind.startswith("B32") else n for n in elements]
    section = {
        "B": "*BEAM SECTION, ELSET=ALL, MATERIAL=STEEL, SECTION=RECT\n40, 100\n0, 0, 1",
        "S": "*SHELL SECTION, ELSET=ALL, MATERIAL=STEEL\n40",
        "M": "*MEMBRANE SECTION, ELSET=ALL, MATERIAL=STEEL\n40",
        "C": "*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL" + "\n40" * kind.startswith("CP"),
    }[kind[0]]
    shift = 100 * kind.startswith("CAX")
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x + shift}, {y}, {z}" for n, (x, y, z) in points.items())]
    lines.append(f"*ELEMENT, TYPE={kind}, ELSET=ALL")
    for number, nodes in enumerate(rows, 1):
        words = list(map(str, [number, *nodes]))
        lines.append(",\n".join(", ".join(part) for part in (words[:16], words[16:]) if part))
    for name, x in (("ROOT", 0), ("TIP", 400)):
        lines += [f"*NSET, NSET={name}", *(str(n) for n, point in points.items() if point[0] == x)]
    root = root if kind[0] in "BS" else "ROOT, 1, 3" if kind[:3] in ("C3D", "M3D") else "ROOT, 1, 2"
    return "\n".join([*lines, STEEL + section, "*BOUNDARY", root, ""]), tip


def step(loads, procedure="*STATIC"):
    prints = "*NODE PRINT, NSET=TIP\nU\n*EL PRINT, ELSET=ALL, TOTALS=ONLY\nEMAS\n"
    return f"*STEP\n{procedure}\n{loads}\n{prints}*NODE PRINT, NSET=ROOT, TOTALS=ONLY\nRF\n*END STEP\n"


def refined(tmp_path, text, halvings=1):
    (tmp_path / "coarse.inp").write_text(text)
    (tmp_path / "fine.inp").write_text(solver_for("calculix").refine(tmp_path / "coarse.inp", halvings))
    return Model(tmp_path / "fine.inp")


def solved(tmp_path, name):
    """For each title of the .dat file, its tables."""
    ccx = need(shutil.which("ccx"), "CalculiX")
    said = subprocess.run([ccx, "-i", name], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "Job finished" in said and "*ERROR" not in said, said[-800:]
    tables = {}
    for title, body in re.findall(
        r"^ (\w+ \S+).* time .*\n\n((?:.+\n)+)", (tmp_path / f"{name}.dat").read_text(), re.M
    ):
        tables.setdefault(title.split(" (")[0], []).append(np.loadtxt(body.splitlines(), ndmin=2))
    return tables


def rows(fine, keyword):
    return [row.fields for card in fine.all(keyword) for row in card.rows()]


@pytest.mark.parametrize("kind", TYPES)
def test_mass_total_load_and_supports_are_kept(kind, tmp_path):
    text, tip = model(kind)
    loads = "*CLOAD\nTIP, 2, 1000"
    if kind.startswith("M3D"):
        loads += "\n*BOUNDARY\nNALL, 3"  # A membrane has no stiffness out of its plane.
    if not kind.startswith(("M3D", "CAX")):
        label = "EDNOR" if kind[0] == "S" else "P"
        loads += "".join(f"\n*DLOAD\n{element}, {label}{face}, 2" for element, face in tip)
    fine = refined(tmp_path, text + step(loads))
    before, after = solved(tmp_path, "coarse"), solved(tmp_path, "fine")
    volume = np.pi * (500**2 - 100**2) * 100 / 180 if kind.startswith("CAX") else 400 * 100 * 40
    assert after["total mass"][0].item() == pytest.approx(7.85e-9 * volume, rel=1e-3)
    assert after["total mass"][0] == pytest.approx(before["total mass"][0], rel=1e-3)
    # CalculiX prints no true reaction along a clamped beam, nor a radial one for a ring.
    true = [1] if kind.startswith(("B", "CAX")) else [0, 1, 2]
    coarse_total, fine_total = (tables["total force"][0][0, true] for tables in (before, after))
    if kind == "M3D8R":  # The coarse mesh is singular.
        coarse_total = np.array([0, -5000, 0])
    assert coarse_total.any()
    assert fine_total == pytest.approx(coarse_total, abs=1e-3 * np.abs(coarse_total).max())
    root = fine.nodes[fine.points[:, 0] == fine.points[:, 0].min()]
    held_in_x = {int(row[0]) for row in rows(fine, "BOUNDARY") if row[1] == "1"}
    assert held_in_x == set(root) == set(fine.members("ROOT", "node"))
    coarse = Model(tmp_path / "coarse.inp")
    assert len(fine.element_ids()) == len(coarse.element_ids()) * 2 ** np.linalg.matrix_rank(
        coarse.points - coarse.points[0]
    )
    assert len(np.unique(fine.points.round(6), axis=0)) == len(fine.nodes) == len(fine.used_nodes)


@pytest.mark.parametrize("kind", ["B31", "S3", "S4R", "C3D4", "C3D6", "C3D8R"])
def test_elements_that_lock_come_near_the_closed_form(kind, tmp_path):
    refined(tmp_path, model(kind)[0] + step("*DLOAD\nALL, GRAV, 9810, 0, 0, -1"))
    sag = 7.85e-9 * 9810 * 4000 * 400**4 / (8 * 210000 * 100 * 40**3 / 12)
    assert -solved(tmp_path, "fine")["displacements"][0][:, 3].mean() == pytest.approx(sag, rel=0.05)


def test_an_even_load_at_nodes_stays_even(tmp_path):
    text = model("CPS4")[0]
    (tmp_path / "coarse.inp").write_text(text)
    tip = Model(tmp_path / "coarse.inp").members("TIP", "node")
    loads = "".join(f"\n{node}, 1, {size}" for node, size in zip(tip, (30, 60, 30), strict=True))
    fine = refined(tmp_path, text + step("*CLOAD" + loads))
    heights = dict(zip(fine.nodes, fine.points[:, 1], strict=True))
    along = [float(size) for _, _, size in sorted(rows(fine, "CLOAD"), key=lambda row: heights[int(row[0])])]
    assert along == pytest.approx([5, 20, 10, 20, 10, 20, 10, 20, 5])


def test_a_later_step_replaces_a_spread_load_as_it_did_the_old_one(tmp_path):
    steps = [step("*CLOAD\nTIP, 2, 10"), step("*CLOAD\nTIP, 2, 20"), step("*CLOAD\n13, 2, 0")]
    refined(tmp_path, model("CPS4")[0] + "".join(steps))
    assert [t[0, 1] for t in solved(tmp_path, "fine")["total force"]] == pytest.approx(
        [-30, -60, -40], rel=1e-5
    )


def test_temperatures_and_moved_supports_are_interpolated(tmp_path):
    text = model("C3D8")[0].replace("ROOT, 1, 3", "ROOT, 1, 1\n1, 2, 3\n4, 3, 3")
    (tmp_path / "coarse.inp").write_text(text)
    coarse = Model(tmp_path / "coarse.inp")
    heat = "".join(f"\n{n}, {x / 4}" for n, x in zip(coarse.nodes, coarse.points[:, 0], strict=True))
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n"
    refined(tmp_path, text + start + step(f"*TEMPERATURE{heat}\n*BOUNDARY\nROOT, 1, 1, 0.5"))
    assert solved(tmp_path, "fine")["displacements"][0][:, 1].mean() == pytest.approx(
        0.5 + 1.2e-5 * 50 * 400, rel=0.005
    )


def test_a_span_between_supports_is_not_supported(tmp_path):
    text = model("B31", counts=(2,), root="NALL, 2\n1, 1, 4")[0]
    fine = refined(tmp_path, text + step("*DLOAD\nALL, GRAV, 9810, 0, -1, 0"))
    assert set(fine.supported_nodes) == {1, 2, 3}


def test_the_plane_of_a_plane_frame_holds_its_new_nodes(tmp_path):
    text = model("B31", counts=(2,), root="NALL, 3\n1, 1, 6")[0]
    fine = refined(tmp_path, text + step("*DLOAD\nALL, GRAV, 9810, 0, -1, 0"))
    assert set(fine.supported_nodes) == set(fine.nodes)


def test_a_diagonal_across_a_supported_corner_is_not_supported(tmp_path):
    points, _ = block("triangle", False, counts=(4, 4))
    rim = "\n".join(f"{n}, 1, 3" for n, (x, y, _) in points.items() if x in (0, 400) or y in (0, 100))
    fine = refined(tmp_path, model("S3", counts=(4, 4), root=rim)[0] + step("*DLOAD\nALL, P, 1"))
    on_rim = np.isin(fine.points[:, 0], (0, 400)) | np.isin(fine.points[:, 1], (0, 100))
    assert set(fine.supported_nodes) == set(fine.nodes[on_rim])


def test_a_surface_keeps_its_area_and_includes_are_taken_in(tmp_path):
    text, tip = model("C3D4")
    (tmp_path / "mesh.inp").write_text(text)
    surface = "*SURFACE, NAME=END\n" + "".join(f"{element}, S{face}\n" for element, face in tip)
    refined(tmp_path, "*INCLUDE, INPUT=mesh.inp\n" + surface + step("*DSLOAD\nEND, P, 2"))
    (tmp_path / "mesh.inp").unlink()
    assert solved(tmp_path, "fine")["total force"][0][0, 0] == pytest.approx(2 * 100 * 40, rel=1e-5)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("*NORMAL\n1, 1, 0, 0, 1\n", r"line \d+: \*NORMAL cannot be carried"),
        ("*EQUATION\n2\n2, 3, 1, 3, 3, -1\n", r"\*EQUATION between the nodes of an edge"),
        ("*INITIAL CONDITIONS, TYPE=STRESS\n1, 1, 5\n", "TYPE=STRESS cannot"),
        ("*ELEMENT, TYPE=D\n99, 1, 2, 3\n", "D elements cannot be refined"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(cards, words, tmp_path):
    with pytest.raises(InputError, match=words):
        refined(tmp_path, model("S4")[0] + cards + step("*CLOAD\nTIP, 3, 1"))


def test_a_mesh_that_would_be_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match="Lower `refine`"):
        refined(tmp_path, model("C3D8")[0] + step("*CLOAD\nTIP, 3, 1"), halvings=8)
