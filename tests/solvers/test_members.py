"""Members and their forces through each real solver, against statics and against one another."""

import json
from importlib.util import find_spec

import deck_runs
import frames
import numpy as np
import pytest
import yaml
from frames import frame_study, judged, written
from needs import need

from apopt.problem.errors import InputError
from apopt.run.check import check_study
from apopt.steel.library import library
from apopt.steel.units import Units
from apopt.study.init.drafting import draft_study
from apopt.study.load import load_study

EU = {row["name"]: row for row in library("eu", Units.named("mm", "N"))}
BEAM = {"variables": {"beam": {"catalog": "eu", "start": "IPE300"}}}
PLASTIC = EU["IPE300"]["Wpl_y"] * 355


def beam_members(set_name, **more):
    return {"members": {"b": {"set": set_name, "section": "beam", "code": "en1993", "fy": 355, **more}}}


def drafted(folder, name, text, catalog="eu"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    path = draft_study(folder / name, folder, catalog=catalog)[0]
    return path, yaml.safe_load(path.read_text(encoding="utf-8"))


def amended(path, **sections):
    path.write_text(
        yaml.safe_dump(yaml.safe_load(path.read_text(encoding="utf-8")) | sections, sort_keys=False)
    )
    return path


@pytest.fixture(scope="module")
def by_pynite(tmp_path_factory):
    need(find_spec("Pynite"), "PyNiteFEA")
    return judged(frame_study(tmp_path_factory.mktemp("pynite"), ("pynite", frames.pynite())))


def test_members_run_from_joint_to_joint(by_pynite):
    masses = by_pynite.scope["member_mass"]
    lengths = {"column": [3500] * 4, "girder": [6000] * 2, "tie": [4000] * 2}
    expected = [length * EU[frames.START[name]]["mass"] for name, own in lengths.items() for length in own]
    assert masses.values == pytest.approx(expected)
    assert masses.axes[0]["member"][[0, 4]].tolist() == ["column/M1", "girder/M6"]
    assert by_pynite.scope["member_utilization"].axes[0]["case"].tolist() == ["gravity", "wind"]


def test_opensees_gives_the_same_utilizations(tmp_path, by_pynite):
    need(find_spec("openseespy"), "OpenSeesPy")
    found = judged(frame_study(tmp_path, ("opensees", frames.opensees())))
    ours, theirs = (each.scope["member_utilization"].values for each in (found, by_pynite))
    assert ours == pytest.approx(theirs, abs=1e-8)
    assert 0.5 < ours.max() < 1.5


def test_mystran_gives_the_same_utilizations_from_a_drafted_study(tmp_path, by_pynite):
    deck_runs.mystran()
    path, keys = drafted(tmp_path, "frame.bdf", frames.nastran())
    assert [variable["start"] for variable in keys["variables"].values()] == list(frames.START.values())
    found = judged(amended(path, combinations={"gravity": {1: 1.35}, "wind": {1: 1.0, 2: 1.5}}))
    ours, theirs = (each.scope["member_utilization"].values for each in (found, by_pynite))
    assert ours == pytest.approx(theirs, abs=1e-5)
    assert found.check.evaluation.objectives[0] * 1000 == pytest.approx(
        by_pynite.scope["member_mass"].values.sum()
    )


@pytest.mark.parametrize(
    ("adapter", "text", "reason"),
    [
        ("pynite", frames.pynite("model.analyze_PDelta()"), "P-Delta analysis is not linear"),
        ("opensees", frames.opensees("PDelta"), "PDelta is not linear"),
        (
            "opensees",
            frames.opensees().replace("[0.0, 1.0, 0.0, 0.0]", "[0.0, 1.0, 1.0, 0.0]"),
            "count twice",
        ),
    ],
    ids=["pynite", "opensees", "cumulative"],
)
def test_load_cases_that_do_not_add_are_refused(tmp_path, adapter, text, reason):
    need(find_spec({"pynite": "Pynite", "opensees": "openseespy"}[adapter]), adapter)
    try:
        failure = check_study(load_study(frame_study(tmp_path, (adapter, text)))).evaluation.failure
    except InputError as error:
        failure = str(error)
    assert reason in failure
    assert "accept: [nonlinear-combination]" in failure


PYNITE_BEAM = """\
from Pynite import FEModel3D
model = FEModel3D()
model.add_material("steel", 210e3, 81e3, 0.3, 7.85e-6)
model.add_section("beam", {{ beam.A }}, {{ beam.Iz }}, {{ beam.Iy }}, {{ beam.It }})
model.add_node("a", 0, 0, 0)
model.add_node("b", 6000, 0, 0)
model.add_member("m", "a", "b", "steel", "beam")
model.def_support("a", True, True, True, True)
model.def_support("b", False, True, True)
"""


def test_pynite_moments_between_nodes(tmp_path):
    need(find_spec("Pynite"), "PyNiteFEA")
    loads = """
model.add_member_dist_load("m", "FY", -10, -10, case="even")
model.add_member_dist_load("m", "Fy", 0, -20, case="rising")
model.add_member_dist_load("m", "FY", -10, -10, 0, 3000, case="half")
model.add_member_pt_load("m", "Fy", -30e3, 2000, case="point")
model.add_member_pt_load("m", "Mz", 60e6, 1500, case="couple")
model.add_member_pt_load("m", "FZ", 3e3, 2000, case="sideways")
"""
    found = judged(written(tmp_path, ("pynite", PYNITE_BEAM + loads), **BEAM, **beam_members("m")))
    moments = {"even": 45e6, "rising": 20 * 36e6 / 9 / 3**0.5, "half": 9 * 360e6 / 128, "point": 40e6}
    for case, moment in (moments | {"couple": 45e6}).items():
        assert found.of("bending_y", case=case) * PLASTIC == pytest.approx(moment, rel=1e-3), case
    assert found.of("bending_z", case="sideways") * EU["IPE300"]["Wpl_z"] * 355 == pytest.approx(4e6)
    assert found.codes == []


def test_pynite_second_order_moments_and_buckling(tmp_path):
    need(find_spec("Pynite"), "PyNiteFEA")
    euler = np.pi**2 * 210e3 * EU["IPE300"]["Iy"] / 12000**2
    post = PYNITE_BEAM.replace("{{ beam.Iz }}", "{{ beam.Iy }}").replace("{{ beam.It }}", "1e9") + (
        'model.def_support("a", *[True] * 6)\nmodel.def_support("b")\n'
        'model.add_node_load("b", "FX", -{{ load }})\nmodel.add_node_load("b", "FY", 5000)\n'
        "model.analyze_PDelta()\n"
    )
    keys = {**BEAM, **beam_members("beam"), "accept": ["member-section"]}
    found = judged(written(tmp_path, ("pynite", post), parameters={"load": float(euler / 2)}, **keys))
    turn = np.pi / 2 * 0.5**0.5
    assert found.of("bending_y") * PLASTIC == pytest.approx(30e6 * np.tan(turn) / turn, rel=0.005)
    assert sorted(found.codes) == ["member-cantilever", "member-section"]
    study = load_study(tmp_path / "s.yaml", parameters={"load": 1.3 * euler})
    assert "the frame buckles under Combo 1" in check_study(study).evaluation.failure


def test_a_pynite_script_is_drafted(tmp_path):
    path, keys = drafted(tmp_path, "frame.py", frames.pynite(sections="9100,\n 2.84e7, 8.09e7, 7.7e5"))
    assert {variable["start"] for variable in keys["variables"].values()} == {"HEB220"}
    assert (
        "('2', {{ section_2.A }}, {{ section_2.Iz }}, {{ section_2.Iy }}"
        in (tmp_path / "frame.template.py").read_text()
    )
    assert load_study(path, needs_solver=False).warnings == []


@pytest.mark.parametrize(("inertia", "check"), [("Iy", "bending_y"), ("Iz", "bending_z")])
def test_a_plane_opensees_beam_with_loads_between_its_nodes(tmp_path, inertia, check):
    need(find_spec("openseespy"), "OpenSeesPy")
    script = f"""\
from openseespy.opensees import *
import openseespy.opensees as ops
model('basic', '-ndm', 2, '-ndf', 3)
node(1, 0., 0.); node(2, 6000., 0.); fix(1, 1, 1, 0); fix(2, 0, 1, 0); geomTransf('Linear', 1)
element('elasticBeamColumn', 7, 1, 2, {{{{ beam.A }}}}, 210e3, {{{{ beam.{inertia} }}}}, 1)
region(1, '-eleRange', 1, 9); timeSeries('Linear', 1); pattern('Plain', 1, 1)
eleLoad('-ele', 7, '-type', '-beamPoint', -30e3, 0.5); eleLoad('-ele', 7, '-type', '-beamUniform', -10.)
{frames.OPENSEES_ANALYSIS}
analyze(2)
"""
    found = judged(written(tmp_path, ("opensees", script), **BEAM, **beam_members(1)))
    strength = EU["IPE300"][f"Wpl_{check[-1]}"] * 355
    assert [found.of(check, case=case) * strength for case in (1, 2)] == pytest.approx([90e6, 180e6])


def test_a_bars_own_weight_bends_it_in_mystran(tmp_path):
    deck_runs.mystran()
    deck = (
        "SOL 101\nCEND\nSPC = 9\nLOAD = 1\nBEGIN BULK\nMAT1,1,29000.,,0.3,7.34E-7\n"
        "PBAR,4,1,13.,20.7,843.,0.77\n"
        "GRID,1,,0.,0.,0.\nGRID,2,,120.,0.,0.\n"
        "GRID,3,,360.,0.,0.\nCBAR,1,4,1,2,0.,1.,0.\n"
        "CBAR,2,4,2,3,0.,1.,0.\n"
        "SPC1,9,1234,1\nSPC1,9,23,3\nGRAV,1,,386.,0.,0.,-1.\nENDDATA\n"
    )
    path, keys = drafted(tmp_path, "beam.bdf", deck, "aisc")
    assert (keys["units"], keys["variables"]["section_4"]["start"]) == (
        {"length": "in", "force": "kip"},
        "W21X44",
    )
    moment = 13 * 7.34e-7 * 386 * 360**2 / 8
    assert judged(path).of("bending_y") == pytest.approx(moment / (0.9 * 50 * 95.4), rel=1e-4)


PORTAL = """\
*NODE, NSET=ALL
1, 0, 0, 0
2, 0, 3500, 0
3, 3000, 3500, 0
4, 6000, 3500, 0
5, 6000, 0, 0
*ELEMENT, TYPE=B31, ELSET=POSTS
1, 1, 2
2, 5, 4
*ELEMENT, TYPE=B31, ELSET=ROOF
3, 2, 3
4, 3, 4
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*DENSITY
7.85e-9
*BEAM SECTION, ELSET=POSTS, MATERIAL=STEEL, SECTION=RECT
30, 300
0, 0, 1
*BEAM SECTION, ELSET=ROOF, MATERIAL=STEEL, SECTION=RECT
20, 400
0, 0, 1
*BOUNDARY
1, 1, 6
5, 1, 6
*STEP
*STATIC
*DLOAD
ROOF, P2, 1.
*END STEP
*STEP
*STATIC
*DLOAD, OP=NEW
*CLOAD
2, 1, 20000.
*END STEP
"""


def test_a_drafted_calculix_portal_has_the_moments_of_beam_theory(tmp_path):
    deck_runs.ccx()
    path, _ = drafted(tmp_path, "portal.inp", PORTAL)
    found = judged(path, {"section_posts": "HEB200", "section_roof": "IPE300"})
    ratio = EU["IPE300"]["Iy"] / EU["HEB200"]["Iy"] * 3500 / 6000
    corner, foot = 20 * 6000**2 / (6 * (ratio + 2)), 10e3 * 3500 * (3 * ratio + 1) / (6 * ratio + 1)
    assert found.of("bending_y", "section_roof/3", 1) * PLASTIC == pytest.approx(
        max(corner, 90e6 - corner), rel=0.04
    )
    assert found.of("bending_y", "section_posts/1", 2) * EU["HEB200"]["Wpl_y"] * 355 == pytest.approx(
        foot, rel=0.04
    )
    mass = 7000 * EU["HEB200"]["mass"] + 6000 * EU["IPE300"]["mass"]
    assert found.check.evaluation.objectives[0] == pytest.approx(mass / 1000, rel=0.002)
    assert found.codes == []


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("*DLOAD, OP=NEW\n", "", "step 2 keeps a load of step 1"), ("*STEP\n", "*STEP, NLGEOM\n", "NLGEOM")],
)
def test_calculix_steps_that_do_not_add_are_refused(tmp_path, old, new, reason):
    path, _ = drafted(tmp_path, "portal.inp", PORTAL.replace(old, new))
    with pytest.raises(InputError, match=reason):
        load_study(amended(path, combinations={"uls": {1: 1.35, 2: 1.5}}), needs_solver=False)


TRUSS = {
    "nodes": {1: [0, 0], 2: [4000, 0], 3: [0, 3000]},
    "supports": {1: "xy", 3: "xy"},
    "material": {"modulus": 210000, "density": 7.85e-6},
    "sections": [
        {"name": "strut", "area": 1500, "elements": {1: [1, 2]}},
        {"area": 900, "elements": {2: [3, 2]}},
    ],
    "load_cases": {"dead": {2: [0, -60e3]}, "live": {2: [0, -30e3]}},
}
BARS = {
    "t.json": json.dumps(TRUSS),
    "t.bdf": "SOL 101\nCEND\nSPC = 9\nLOAD = 1\nBEGIN BULK\nMAT1,1,210000.,,0.3,7.85E-9\nPROD,1,1,1500.\n"
    "PROD,2,1,900.\nGRID,1,,0.,0.,0.,,3456\nGRID,2,,4000.,0.,0.,,3456\nGRID,3,,0.,3000.,0.,,3456\nCROD,1,1,1,2\n"
    "CROD,2,2,3,2\nSPC1,9,12,1,3\nFORCE,1,2,,60000.,0.,-1.,0.\nENDDATA\n",
    "t.inp": "*NODE, NSET=ALL\n1,0,0,0\n2,4000,0,0\n3,0,3000,0\n*ELEMENT,TYPE=T3D2,ELSET=A\n1,1,2\n"
    "*ELEMENT,TYPE=T3D2,ELSET=B\n2,3,2\n"
    "*MATERIAL,NAME=S\n*ELASTIC\n210000,0.3\n*SOLID SECTION,ELSET=A,MATERIAL=S\n"
    "1500\n*SOLID SECTION,ELSET=B,MATERIAL=S\n900\n*BOUNDARY\n1,1,3\n3,1,3\n2,3,3\n*STEP\n*STATIC\n*CLOAD\n"
    "2,2,-60000.\n*END STEP\n",
}


@pytest.mark.parametrize("name", BARS)
def test_bars_are_drafted_and_checked(tmp_path, name):
    {"t.bdf": deck_runs.mystran, "t.inp": deck_runs.ccx}.get(name, str)()
    path, keys = drafted(tmp_path, name, BARS[name])
    strut, tie = keys["variables"]
    found = judged(path, {strut: "SHS80x80x5", tie: "SHS50x50x4"})
    area, inertia = EU["SHS80x80x5"]["A"], EU["SHS80x80x5"]["Iy"]
    slenderness = (area * 355 / (np.pi**2 * 210e3 * inertia / 4000**2)) ** 0.5
    phi = (1 + 0.21 * (slenderness - 0.2) + slenderness**2) / 2
    assert found.of("buckling_z") == pytest.approx(
        80e3 * (phi + (phi**2 - slenderness**2) ** 0.5) / area / 355, 1e-5
    )
    assert found.of("tension") == pytest.approx(100e3 / EU["SHS50x50x4"]["A"] / 355, 1e-5)
    assert found.codes == []


def test_the_buckling_caveat_stays_for_members_that_are_left_out(tmp_path):
    path, keys = drafted(tmp_path, "t.json", BARS["t.json"])
    amended(path, members={"tie": keys["members"]["section_2"]})
    (caveat,) = judged(path).check.caveats
    assert caveat["code"] == "member-buckling"
    assert "(1)" in caveat["message"]


def test_a_section_that_the_model_does_not_have_is_refused(tmp_path):
    path, keys = drafted(tmp_path, "t.json", BARS["t.json"])
    amended(path, members={"tie": keys["members"]["section_2"] | {"set": "strut"}})
    assert "element 1 was analysed with A = " in check_study(load_study(path)).evaluation.failure
    amended(path, members={"tie": keys["members"]["section_2"] | {"set": "struts"}})
    assert (
        "no set struts of bars or beams. Did you mean 'strut'?"
        in check_study(load_study(path)).evaluation.failure
    )


def test_a_deck_that_is_not_of_steel_is_not_drafted(tmp_path):
    with pytest.raises(InputError, match="70000, which is not steel's"):
        drafted(tmp_path, "t.json", BARS["t.json"].replace("210000", "70000"))
