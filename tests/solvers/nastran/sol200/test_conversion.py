"""SOL 200 decks as studies: what is written, and what is refused."""

import math

import pytest
import yaml
from deck_runs import changed
from jinja2 import Environment
from stand_ins import draft, refusal

from apopt.solvers.nastran.sol200.equations import Equation
from apopt.solvers.nastran.sol200.terms import Term
from apopt.study.load import load_study

DECK = """SOL 200
CEND
SPC = 1
DESOBJ(MIN) = 1
DESSUB = 5
ANALYSIS = STATICS
SUBCASE 1
LOAD = 1
SUBCASE 2
LOAD = 1
BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,1000.,0.,0.
GRID,3,,1000.,100.,0.
CROD,1,1,1,2
CROD,2,2,1,2
PROD,1,1,100.
PROD,2,1,50.
MAT1,1,210000.,,0.3,7.85-9
SPC1,1,123456,1,3
SPC1,1,23456,2
FORCE,1,2,,10000.,1.,0.,0.
DESVAR,1,Area,100.,10.,150.
DVPREL1,1,PROD,1,A
,1,1.
DRESP1,1,W,WEIGHT
DRESP1,2,S,STRESS,PROD,,2,,1
DCONSTR,5,2,-200.,150.
ENDDATA
"""


def more(cards, deck=DECK):
    return changed(deck, "ENDDATA", f"{cards}\nENDDATA")


def converted(folder, deck, load=True):
    study = draft(folder, "a.bdf", deck, "--adapter", "mystran")
    if load:
        load_study(study, needs_solver=False)
    return yaml.safe_load(study.read_text()), (folder / "a.template.bdf").read_text()


def test_the_study_has_the_decks_own_labels_and_limits(tmp_path):
    study, template = converted(tmp_path, DECK)
    assert study["variables"] == {"Area": {"bounds": [10, 150], "start": 100}}
    assert (study["minimize"], study["constraints"]) == ("W", {"S": "-200 <= S <= 150"})
    assert study["outputs"]["S"] == {"from": "axial_stress", "property": 1}
    assert "SOL 101" in template and "PROD,1,1,{{ Area }}" in template
    assert not [line for line in template.splitlines() if line.startswith(("D", "ANALYSIS", ","))]


def test_links_keep_their_bounds_and_stock_sizes_their_values(tmp_path):
    cards = "DESVAR,2,stress,50.,20.,60.\nDLINK,1,2,10.,2.,1,0.25\nDVPREL1,2,PROD,2,4,,,5.\n,2,1.,3,-1.\n"
    cards += "DESVAR,3,Area,4.2,1.,30.,,7\nDDVAL,7,0.5,2.,THRU,7.,BY,2.,99."
    study, template = converted(tmp_path, more(cards))
    assert study["variables"] == {
        "Area": {"bounds": [20, 100], "start": 100},
        "Area_2": {"choices": [2, 4, 6, 7], "start": 6},
    }
    assert "{{ (15 + 0.5 * Area - Area_2) }}" in template
    assert study["constraints"]["A_PROD_2"] == "15 + 0.5 * Area - Area_2 >= 0"


def test_an_open_range_is_closed_and_said_to_be(tmp_path):
    study, _ = converted(tmp_path, changed(DECK, "100.,10.,150.", "100."))
    assert study["variables"]["Area"]["bounds"] == [0.1, 1e5] and "widen" in (tmp_path / "a.yaml").read_text()


def test_each_subcase_gets_its_own_limits_and_unselected_ones_are_named(tmp_path):
    deck = changed(DECK, "SUBCASE 2\n", "SUBCASE 2\nDESSUB = 9\n").replace("SPC = 1", "SPC = 1\nDESGLB = 8")
    cards = (
        "DCONADD,9,5,6\nDRESP1,3,TIP,DISP,,,15,,2\nDCONSTR,6,3,,0.5\nDCONSTR,7,3,0.1\nDCONSTR,8,1,0.002,0.002"
    )
    study, _ = converted(tmp_path, more(cards, deck))
    assert "case" not in study["outputs"]["S"]
    assert study["outputs"]["TIP_case2"] == {"from": "displacement", "component": "x", "node": 2, "case": 2}
    assert study["outputs"]["TIP_case2_2"] == {"from": "rotation", "component": "y", "node": 2, "case": 2}
    assert list(study["constraints"].values())[1:] == [
        "TIP_case2 <= 0.5",
        "TIP_case2_2 <= 0.5",
        {"expression": "W == 0.002", "tolerance": 2e-7},
    ]
    assert "DCONSTR 7 is left out" in (tmp_path / "a.yaml").read_text()


def test_equations_take_tables_responses_and_properties_in_each_subcase(tmp_path):
    cards = """DTABLE,E,2.1+5,L,1000.
DEQATN  1       EULER(A,E,L,S,P) = PI(1)**2*E*A/(4*PI(1)*L**2);
        USE = -S/EULER + MAX(0., P, A)
DRESP2,4,EULER,1
,DESVAR,1
,DTABLE,E,L
,DRESP1,2
,DVPREL1,1
DRESP1,5,ALL,STRESS,ELEM,,2,,1
,2
DRESP2,6,MEAN,AVG
,DRESP1,5,2
DCONSTR,5,4,,1.
DCONSTR,5,6,,90."""
    limits = converted(tmp_path, more(cards))[0]["constraints"]
    euler = "(pi ** 2 * E * Area / (4 * pi * L ** 2)) + max(max(0, Area), Area) <= 1"
    assert [limits[f"EULER_case{n}"] for n in (1, 2)] == [f"(-S_case{n}) / {euler}" for n in (1, 2)]
    assert limits["MEAN_case2"] == "(sum(ALL_case2) + S_case2) / 3 <= 90"


def test_drspan_joins_responses_of_different_subcases(tmp_path):
    deck = changed(DECK, "DESSUB = 5", "DESGLB = 5\nSET 1 = 2\nSET 2 = 3")
    deck = deck.replace("SUBCASE 1\n", "SUBCASE 1\nDRSPAN = 1\n").replace(
        "SUBCASE 2\n", "SUBCASE 2\nDRSPAN = 2\n"
    )
    cards = (
        "DRESP1,3,T,STRESS,PROD,,2,,1\nDEQATN,1,F(A,B)=A-B\nDRESP2,4,SWING,1\n,DRESP1,2,3\nDCONSTR,5,4,,9."
    )
    assert converted(tmp_path, more(cards, deck))[0]["constraints"]["SWING"] == "S_case1 - T_case2 <= 9"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-A**B**A", -512),
        ("A**-B + 1/2", 0.625),
        ("A-(B-A)*-B/(A/B)", 6.5),
        ("RSS(A,B,6.) + SSQ(A,B) + AVG(A,B,1) + DIM(B,A) + 1.D1", 33),
        ("LOGX(A,8.) + TANH(A)", 3 + math.tanh(2)),
        ("A+B; F = F*F; LAMBDA = F - 01", 24),
    ],
)
def test_an_equation_keeps_fortrans_meaning(text, value):
    term = Equation("here", f"F(A,B) = {text}").applied([Term("a"), Term("b")], "user").text
    names = {"a": 2.0, "b": 3.0, "max": max, **{name: getattr(math, name) for name in ("sqrt", "log", "exp")}}
    assert eval(term, names) == pytest.approx(value) == Environment().compile_expression(term)(**names)


@pytest.mark.parametrize(
    ("prop", "field", "filled"),
    [
        ("PSHELL,7,1,2.,1", "T", "PSHELL,7,1,{{ Area }},1"),
        ("PBAR,7,1,2.,3.,4.\n,1.,1.", "13", ",1.,{{ Area }}"),
        ("PBARL,7,1,,BAR\n,2.,3.", "DIM2", ",2.,{{ Area }}"),
        ("PCOMP,7\n,1,2.,0.,,1,,90.", "T1", ",1,{{ Area }},0.,,1,{{ 2.0 }},90."),
        ("PBEAM,7,1,2.,3.,4.\n,NO,1.,5.,6.", "I1(B)", ",NO,1.,5.,{{ Area }}"),
        ("PCOMP,7\n,1,2.,0.\n,1,3.,45.", "THETA2", ",1,3.,{{ Area }}"),
        ("PBEAM,7,1,2.,3.,4.", "-9", "PBEAM,7,1,2.,{{ Area }},4."),
        ("PBEAML,7,1,,BAR\n,2.,3.,0.,YES,1.,4.,5.", "DIM2(B)", ",YES,1.,4.,{{ Area }}"),
    ],
)
def test_a_field_is_found_by_its_name_or_number(tmp_path, prop, field, filled):
    cards = f"{prop}\nDVPREL1,9,{prop.split(',')[0]},7,{field}\n,1,1."
    assert filled in converted(tmp_path, more(cards), load=False)[1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ENDDATA", "DVGRID,1,2,,1.,1.\nDVMREL1,1,MAT1,1,E\nENDDATA", "DVGRID and DVMREL1 are not converted"),
        ("STRESS,PROD", "STRAIN,PROD", "DRESP1 2 is a STRAIN"),
        ("PROD,,2,,1", "PROD,,3,,1", "item 3 of a CROD"),
        ("PROD,,2,,1", "PROD,,2,,8", "lists PROD 8"),
        ("STRESS,PROD,,2,,1", "FREQ,,,1", "needs modes"),
        ("STATICS", "SAERO", "ANALYSIS = SAERO"),
        ("DESSUB = 5", "DESSUB = 6", "no DCONSTR has the number 6"),
        ("DCONSTR,5,2", "DCONSTR,5,3", "has the number 3"),
        ("-200.,150.", "200.,150.", "above its upper"),
        ("DESOBJ(MIN) = 1\n", "", "no DESOBJ"),
        ("DESOBJ(MIN) = 1", "DESOBJ(MIN) = 2", "several values"),
        ("DESSUB = 5", "DESSUB = 5\nMODTRAK = 1", "MODTRAK is not converted"),
        ("PROD,1,A\n", "PROD,1,T\n", "the field T of a PROD"),
        (",1,1.\nDRESP1", ",4,1.\nDRESP1", "DESVAR 4, which is not defined"),
        ("ENDDATA", "DLINK,1,1,,,1,1.\nENDDATA", "follow itself"),
        ("DCONSTR,5,2", "DRESP2,3,R,BETA\n,DRESP1,2\nDCONSTR,5,3", "the function BETA"),
        (
            "DCONSTR,5,2",
            "DEQATN,1,F(A)=ASIN(A)\nDRESP2,3,R,1\n,DRESP1,2\nDCONSTR,5,3",
            "ASIN is not converted",
        ),
        ("DCONSTR,5,2", "DEQATN,1,F(A)=(A\nDRESP2,3,R,1\n,DRESP1,2\nDCONSTR,5,3", "is not arithmetic"),
        ("DCONSTR,5,2", "DEQATN,1,F(A)=A\nDRESP2,3,R,1\n,DNODE,2,1\nDCONSTR,5,3", "DNODE"),
    ],
)
def test_what_is_not_converted_is_refused_by_name(tmp_path, old, new, words):
    assert words in refusal(tmp_path, "a.bdf", changed(DECK, old, new))
