"""A refined deck is the same structure under the same loads. MYSTRAN itself is the witness."""

import re
import subprocess

import numpy as np
import pytest
from block_meshes import block
from needs import need

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.registry import solver_for
from apopt.study.survey import survey_adapters

CARDS = {
    "line": ("CBAR", "PBARL,1,1,,BAR\n,100.,40."),
    "triangle": ("CTRIA3", "PSHELL,1,1,40.,1,,1"),
    "quad": ("CQUAD4", "PSHELL,1,1,40.,1,,1"),
    "tetra": ("CTETRA", "PSOLID,1,1,0,2,,FULL"),
    "wedge": ("CPENTA", "PSOLID,1,1,0,2,,FULL"),
    "hexahedron": ("CHEXA", "PSOLID,1,1,0,2,,FULL"),
}
SOLIDS = ["tetra", "wedge", "hexahedron"]
GRAVITY = "GRAV,1,0,9810.,0.,0.,-1."


def model(shape, quadratic=False, loads=GRAVITY, counts=(4, 2, 1), supports=None, control=""):
    """A cantilever 400 long. `{tip}` in a load stands for each node of its free end."""
    points, elements = block(shape, quadratic, counts=counts)
    name, section = CARDS[shape]
    lines = ["SOL 101\nCEND\nSPC = 1\nLOAD = 1\nDISP = ALL\nSPCFORCES = ALL" + control, "BEGIN BULK"]
    lines += ["PARAM,GRDPNT,0", "MAT1,1,210000.,,0.3,7.85-9,1.2-5", section]
    lines += [f"GRID,{n},,{x},{y},{z}" for n, (x, y, z) in points.items()]
    for number, nodes in enumerate(elements, 1):
        top = {15: 9, 20: 12}.get(len(nodes))  # Nastran lists the upright edges before those of the top.
        nodes = nodes[:top] + nodes[top + top // 3 :] + nodes[top : top + top // 3] if top else nodes
        words = list(map(str, [number, 1, *nodes, *["0.", "0.", "1."] * (shape == "line")]))
        lines.append(name + "\n".join("," + ",".join(words[i : i + 8]) for i in range(0, len(words), 8)))
    freedoms = "123" if shape in SOLIDS else "123456"
    lines += [supports] if supports else [f"SPC1,1,{freedoms},{n}" for n, p in points.items() if not p[0]]
    tip = [n for n, point in points.items() if point[0] == 400] if "{tip}" in loads else [0]
    return "\n".join([*lines, *(loads.format(tip=n) for n in tip), "ENDDATA\n"])


def refined(tmp_path, text, halvings=1):
    (tmp_path / "coarse.bdf").write_text(text)
    (tmp_path / "fine.bdf").write_text(solver_for("nastran").refine(tmp_path / "coarse.bdf", halvings))
    return Model(tmp_path / "fine.bdf")


def solved(tmp_path, name):
    """The mass, the displacements by node, and the reactions' force and moment about the origin."""
    mystran = need(survey_adapters()["mystran"].solver, "MYSTRAN")
    subprocess.run([mystran, f"{name}.bdf"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    text, deck = (tmp_path / f"{name}.F06").read_text(), Model(tmp_path / f"{name}.bdf")
    assert "*ERROR" not in text, text[text.find("*ERROR") :][:500]

    def table(title):
        body = text.partition(title)[2].partition("MAX*")[0]
        found = re.findall(r"^ +(\d+) +0((?: +\S+){6}) *$", body, re.M)
        return {int(node): np.array(values.split(), float) for node, values in found}

    points, total = dict(zip(deck.nodes, deck.points, strict=True)), np.zeros(6)
    for node, six in table("S P C   F O R C E S").items():
        total += [*six[:3], *(six[3:] + np.cross(points[node], six[:3]))]
    mass = float(re.search(r"Total mass = *(\S+)", text)[1])
    return mass, table("D I S P L A C E M E N T S"), total


def held(deck):
    return {card.integer(1 if card.name == "SPC" else 2) for card in deck.all("SPC", "SPC1")}


@pytest.mark.parametrize(("shape", "quadratic"), [*((s, False) for s in CARDS), *((s, True) for s in SOLIDS)])
def test_mass_total_load_and_supports_are_kept(shape, quadratic, tmp_path):
    text = model(shape, quadratic, "FORCE,1,{tip},0,100.,1.,2.,-3.")
    text = text.replace("0,2,,FULL", "0,3,,FULL") if quadratic else text
    if shape in ("triangle", "quad"):
        text = text.replace("ENDDATA", "PLOAD2,1,0.1,1,THRU,3\nPLOAD4,1,5,0.2\nENDDATA")
    fine = refined(tmp_path, text)
    before, after = solved(tmp_path, "coarse"), solved(tmp_path, "fine")
    assert after[0] == pytest.approx(7.85e-9 * 400 * 100 * 40, rel=1e-5)
    assert before[2][0] < -99 and after[2] == pytest.approx(before[2], rel=1e-4, abs=0.1)
    assert held(fine) == set(fine.nodes[fine.points[:, 0] == 0])
    assert len(np.unique(fine.points.round(6), axis=0)) == len(fine.nodes) > len(before[1])


@pytest.mark.parametrize("shape", CARDS)
def test_the_finer_mesh_comes_near_the_closed_form(shape, tmp_path):
    fine = refined(tmp_path, model(shape))
    moved = solved(tmp_path, "fine")[1]
    sag = 7.85e-9 * 9810 * 4000 * 400**4 / (8 * 210000 * 100 * 40**3 / 12)
    assert -np.mean([moved[n][2] for n in fine.nodes[fine.points[:, 0] == 400]]) == pytest.approx(
        sag, rel=0.05
    )


def test_a_pin_stays_at_its_end_and_a_span_is_not_supported(tmp_path):
    text = model("line", counts=(1,), supports="SPC1,1,123456,1,2").replace("0.,0.,1.\n", "0.,0.,1.\n,,6\n")
    fine = refined(tmp_path, text, halvings=2)
    assert held(fine) == {1}  # The card's first node; no other card was added.
    assert [bar.text(9) for bar in fine.all("CBAR")] == ["", "", "", "6"]
    weight = 7.85e-9 * 9810 * 400 * 100 * 40
    assert solved(tmp_path, "fine")[2][2] == pytest.approx(weight, rel=1e-4)


def test_nodes_between_two_sets_of_supports_are_held(tmp_path):
    supports = "SPC1,2,123456,1\nSPC1,3,123456,4,6\nSPCADD,1,2,3"
    fine = refined(tmp_path, model("quad", supports=supports))
    assert len(solved(tmp_path, "fine")[1]) == len(fine.nodes)
    assert held(fine) | {6} == set(fine.nodes[fine.points[:, 0] == 0])


def test_temperatures_are_interpolated_and_sets_grow(tmp_path):
    points = block("quad", False)[0]
    heat = "\n".join(f"TEMP,2,{n},{x / 4}" for n, (x, _, _) in points.items())
    text = model("quad", loads=f"FORCE,1,1,0,1.,1.\n{heat}", control="\nTEMP(LOAD) = 2\nSET 7 = 1,\n 4")
    fine = refined(tmp_path, text)
    moved = solved(tmp_path, "fine")[1]
    assert moved[13][0] == pytest.approx(1.2e-5 * 50 * 400, rel=0.02)
    members = fine.control.members("7")
    assert (np.isin(members, fine.nodes).sum(), np.isin(members, fine.element_ids()).sum()) == (3, 8)


def test_a_load_along_a_bar_keeps_its_resultant(tmp_path):
    fine = refined(tmp_path, model("line", loads="PLOAD1,1,1,FZ,LE,100.,2.,400.,8.", counts=(1,)))
    parts = [[card.number(i) for i in range(4, 8)] for card in fine.all("PLOAD1")]
    assert parts == [[0.5, 2, 1, 4], [0, 4, 1, 8]]


@pytest.mark.parametrize(("shape", "named"), [("hexahedron", "1,3"), ("wedge", "1"), ("tetra", "1,4")])
def test_a_pressure_on_a_solid_goes_to_the_children_of_its_face(shape, named, tmp_path):
    fine = refined(tmp_path, model(shape, loads=f"PLOAD4,1,1,5.,,,,{named}"))
    heights = dict(zip(fine.nodes, fine.points[:, 2], strict=True))
    assert len({card.integer(1) for card in fine.all("PLOAD4")}) == 4
    for card in fine.all("PLOAD4"):
        assert heights[card.integer(6)] == 0
        assert (heights.get(card.integer(7), 0) > 0) == (shape == "tetra")


def test_fibres_keep_their_direction_in_a_tapered_shell(tmp_path):
    text = model("quad", counts=(1, 1)).replace("GRID,3,,400.0,100.0", "GRID,3,,400.0,300.0")
    fine = refined(tmp_path, text.replace("ENDDATA", "MAT8,2,1.4+5,1.+4,.3,5.+3\nENDDATA"))
    points = dict(zip(fine.nodes, fine.points, strict=True))
    edges = [points[card.integer(3)] - points[card.integer(2)] for card in fine.all("CQUAD4")]
    angles = [card.number(6) for card in fine.all("CQUAD4")]
    assert any(angles) and angles == pytest.approx([-np.degrees(np.arctan2(y, x)) for x, y, _ in edges])


@pytest.mark.parametrize(
    ("card", "words"),
    [("TEMPRB,2,1,5.,5.", r"line \d+: TEMPRB cannot be carried"), ("MPC,1,2,3,1.,3,3,-1.", "MPC between")],
)
def test_what_cannot_be_carried_over_is_refused_by_name(card, words, tmp_path):
    with pytest.raises(InputError, match=words):
        refined(tmp_path, model("quad", loads=card))
