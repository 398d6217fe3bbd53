"""The slopes of apopt's own model of a deck, against differences between runs of CalculiX."""

import shutil
from itertools import product

import numpy as np
import pytest
from needs import need
from probing import Probe, sizes

STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.85e-9\n"
PRINTS = "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=EALL\nS\n*EL PRINT, ELSET=EALL, TOTALS=ONLY\nEMAS\n"
QUIET = "*NODE PRINT, NSET=NALL\n*EL PRINT, ELSET=EALL\n"
STATIC = {"stress": "von_mises <= 200", "sag": "abs(displacement) <= 10"}
MODAL = {"ring": "frequency[0] >= 10", "buckling": "buckling_factor[0] >= 2"}


def steps(loads, modes=True, options=""):
    text = f"*STEP{options}\n*STATIC\n{loads(1)}\n{PRINTS}*END STEP\n"
    buckle = f"*STEP\n*BUCKLE\n3, 1e-8\n{loads(0.001)}\n{QUIET}*END STEP\n"
    return text + (f"{buckle}*STEP\n*FREQUENCY\n3\n*END STEP\n" if modes else "")


def probe(folder, deck, variables, limits):
    need(shutil.which("ccx"), "CalculiX")
    study = {
        "variables": variables,
        "simulator": {"adapter": "calculix", "input": "model.inp"},
        "outputs": {"buckling_factor": {"reference_load": 0.001}},
        "minimize": "mass",
        "constraints": limits,
    }
    return Probe(folder, study, {"model.inp": deck})


def angle(kind, extra=""):
    """A cantilever of two plates at right angles, 1200 long."""
    nodes, lines = {}, []
    corners = {
        "S8R": "00 20 22 02 10 21 12 01",
        "S4": "00 20 22 02",
        "S6": "00 20 22 10 21 11,00 22 02 11 12 01",
    }
    along, across = (16, 4) if kind == "S4" else (6, 2)
    for leg, name in enumerate(("FLANGE", "WEB")):
        lines.append(f"*ELEMENT, TYPE={kind}, ELSET={name}")
        for i, j, piece in product(range(along), range(across), corners[kind].split(",")):
            spots = [
                ((i + int(a) / 2) * 1200 / along, (j + int(b) / 2) * 160 / across) for a, b in piece.split()
            ]
            numbers = [nodes.setdefault((x, s * leg, s * (1 - leg)), len(nodes) + 1) for x, s in spots]
            lines.append(", ".join(map(str, [len(lines), *numbers])))
    ends = {
        name: "".join(f"{n},\n" for at, n in nodes.items() if at[0] == x)
        for name, x in (("ROOT", 0), ("TIP", 1200))
    }
    return (
        "*NODE, NSET=NALL\n"
        + "".join(f"{n}, {x}, {y}, {z}\n" for (x, y, z), n in nodes.items())
        + "\n".join(lines)
        + "\n*ELSET, ELSET=EALL\nFLANGE, WEB\n"
        + "".join(f"*NSET, NSET={name}\n{members}" for name, members in ends.items())
        + STEEL
        + f"*SHELL SECTION, ELSET=FLANGE, MATERIAL=STEEL{extra}\n{{{{ a * 1000 }}}}\n"
        + "*SHELL SECTION, ELSET=WEB, MATERIAL=STEEL\n{{ b }}\n*BOUNDARY\nROOT, 1, 6\n"
    )


@pytest.mark.parametrize(("kind", "extra"), [("S8R", ""), ("S4", ""), ("S6", ""), ("S8R", ", OFFSET=0.5")])
def test_shells(tmp_path, kind, extra):
    def loads(k):
        return f"*CLOAD\nTIP, 1, {-3000 * k}\n*DLOAD\nWEB, P, {0.02 * k}\nEALL, GRAV, {98100 * k}, 0, -1, 0"

    found = probe(tmp_path, angle(kind, extra) + steps(loads), sizes(a=0.014, b=4), STATIC | MODAL)
    misfits = found.misfits()
    assert misfits.pop("objective") < 1e-3
    assert misfits.pop("stress") < 0.25
    assert misfits.pop("buckling") < (0.7 if kind == "S4" else 0.08)  # CalculiX's S4 locks in short waves.
    assert all(misfit < 0.08 for misfit in misfits.values())


def portal(section, kind="B32R"):
    corners = np.array([[0, 0, 0], [0, 0, 3000], [4000, 0, 3000], [4000, 0, 0]])
    points = [corners[i // 8] + np.diff(corners, axis=0)[min(i // 8, 2)] * (i % 8) / 8 for i in range(25)]
    text = "*NODE, NSET=NALL\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(points, 1))
    for e in range(12):
        text += f"*ELEMENT, TYPE={kind}, ELSET={'BEAM' if 4 <= e < 8 else 'LEGS'}\n"
        text += f"{e + 1}, {2 * e + 1}, {2 * e + 2}, {2 * e + 3}\n"
    text += "*ELSET, ELSET=EALL\nBEAM, LEGS\n" + STEEL
    text += f"*BEAM SECTION, ELSET=LEGS, MATERIAL=STEEL, SECTION={section}\n0, 1, 0\n"
    text += "*BEAM SECTION, ELSET=BEAM, MATERIAL=STEEL, SECTION=RECT\n80, {{ h }}\n0, 1, 0\n"
    return text + "*BOUNDARY\n1, 1, 6\n25, 1, 6\n"


@pytest.mark.parametrize(
    "section",
    ["RECT\n{{ a }}, 80", "PIPE\n{{ a / 2 }}, {{ a / 20 }}", "BOX\n{{ a }}, 90, 5, {{ a / 20 }}, 5, 6"],
)
def test_beams(tmp_path, section):
    def loads(k):
        return f"*CLOAD\n9, 1, {5000 * k}\n13, 3, {-30000 * k}\n13, 2, {500 * k}"

    misfits = probe(tmp_path, portal(section) + steps(loads), sizes(a=120, h=140), STATIC | MODAL).misfits()
    assert misfits.pop("objective") < 0.02
    assert misfits.pop("stress") < 0.35  # At a joint, bricks twist otherwise than beams.
    assert all(misfit < 0.05 for misfit in misfits.values())


TRIPOD = (
    """*NODE, NSET=NALL
1, 0, 0, {{ h }}\n2, 1000, 0, 0\n3, -500, 900, 0\n4, -500, -900, 0\n5, 0, 0, 0\n6, 900, 0, 1500
*ELEMENT, TYPE=T3D2, ELSET=LEGS\n1, 1, 2\n2, 1, 3\n3, 1, 4
*ELEMENT, TYPE=T3D2, ELSET=POST\n4, 1, 5
*ELEMENT, TYPE=SPRINGA, ELSET=STAY\n5, 1, 6
*ELSET, ELSET=EALL\nLEGS, POST
*SPRING, ELSET=STAY\n\n{{ 100 * b }}
"""
    + STEEL
    + """*SOLID SECTION, ELSET=LEGS, MATERIAL=STEEL\n{{ a }}
*SOLID SECTION, ELSET=POST, MATERIAL=STEEL\n{{ b }}
*BOUNDARY\n2, 1, 3\n3, 1, 3\n4, 1, 3\n5, 1, 3\n6, 1, 3
"""
)


def test_bars_springs_shapes_and_loads_that_carry_over(tmp_path):
    deck = (
        TRIPOD
        + steps(lambda _: "*CLOAD\n1, 3, -9000.", False)
        + steps(lambda _: "*CLOAD\n1, 1, 4000.\n*BOUNDARY\n5, 3, 3, 0.2", False)
    )
    limits = {
        "stress": "abs(axial_stress) <= 50",
        "sag": "abs(displacement) <= 1",
        "euler": "euler_usage <= 1",
    }
    found = probe(tmp_path, deck, sizes(a=100, b=50, h=1200), limits)
    assert all(misfit < 2e-3 for misfit in found.misfits().values())
    assert not found.slopes().approximate.any()


def test_a_model_that_the_results_do_not_confirm_gives_only_frozen_forces(tmp_path):
    """The model knows nothing of heat."""
    deck = (
        TRIPOD.replace("*DENSITY", "*EXPANSION\n1e-5\n*DENSITY")
        + "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n"
    )
    deck += steps(lambda _: "*CLOAD\n1, 3, -10.\n*TEMPERATURE\nNALL, 50", False)
    limits = {"stress": "axial_stress <= 50", "sag": "displacement <= 1"}
    found = probe(tmp_path, deck, sizes(a=100, b=50, h=1200), limits)
    slopes = found.slopes()
    assert slopes.objectives[0] == pytest.approx(found.differences(0.01)[0], rel=1e-3)
    assert slopes.rows.tolist() == [0, 1, 2, 3]
    assert slopes.approximate.all()


def test_a_plate_on_a_rigid_end_with_an_equation(tmp_path):
    ends = (
        "*NODE\n9001, 1200, 50, 50\n9002, 1200, 50, 50\n*RIGID BODY, NSET=TIP, REF NODE=9001, ROT NODE=9002\n"
    )
    ends += "*EQUATION\n2\n9001, 2, 1., 9001, 3, 0.5\n"
    loads = steps(lambda _: "*CLOAD\n9001, 3, -900.\n9002, 1, 40000.", False)
    misfits = probe(tmp_path, angle("S8R") + ends + loads, sizes(a=0.008, b=6), STATIC).misfits()
    assert misfits["sag"] < 0.1
