"""The built-in catalogs, against finite elements and against the sections' own dimensions."""

from importlib.util import find_spec

import pytest
from needs import need

from apopt.steel.library import LIBRARIES, library
from apopt.steel.shapes import identify
from apopt.steel.units import Units

MM = Units.named("mm", "N")
ROWS = {row["name"]: row for name in LIBRARIES for row in library(name, MM)}


def test_every_row_agrees_with_its_dimensions():
    assert [name for name, row in ROWS.items() if identify(row) != (row["shape"], {})] == []


def test_units():
    feet = {row["name"]: row for row in library("aisc", Units.named("ft", "kips"))}
    metres = {row["name"]: row for row in library("eu", Units.named("m", "kN"))}
    assert (feet["W21X44"]["mass"], feet["W21X44"]["Iy"] * 12**4) == pytest.approx((44, 843))
    assert metres["HEB400"]["h"] == 0.4
    assert metres["IPE300"]["mass"] == pytest.approx(42.2, abs=0.05)


@pytest.mark.parametrize("name", ["IPE300", "HEM200", "W14X90", "RHS200x100x8", "HSS6X4X1/4", "CHS114.3x5"])
def test_against_finite_elements(name):
    need(find_spec("sectionproperties"), "sectionproperties")
    from sectionproperties.analysis import Section
    from sectionproperties.pre import library as shapes

    row = ROWS[name]
    h, b, tw, tf = (row[key] for key in ("h", "b", "tw", "tf"))
    if row["shape"] == "I":
        outline = shapes.i_section(h, b, tf, tw, row["r"], 8)
    elif row["shape"] == "box":
        outline = shapes.rectangular_hollow_section(
            h, b, tw, tw * {"hot": 1.5, "cold": 2}[row["finish"]], 8, tw
        )
    else:
        outline = shapes.circular_hollow_section(h, tw, 64)
    section = Section(outline.create_mesh(row["A"] / 60))
    section.calculate_geometric_properties()
    section.calculate_warping_properties()
    section.calculate_plastic_properties()
    found = {"A": section.get_area(), "Iy": section.get_ic()[0], "Iz": section.get_ic()[1]}
    found |= dict(
        zip(("Wel_y", "Wel_z", "Wpl_y", "Wpl_z"), (*section.get_z()[::2], *section.get_s()), strict=True)
    )
    assert {key: row[key] for key in found} == pytest.approx(found, rel=0.01)
    # Tables give thin-walled formulas for these two.
    assert row["It"] == pytest.approx(section.get_j(), rel=0.03)
    assert row["shape"] != "I" or row["Iw"] == pytest.approx(section.get_gamma(), rel=0.04)
