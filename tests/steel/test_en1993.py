"""The EN 1993 checks against two independent libraries, on a seeded sample."""

from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from frames import utilizations
from needs import need

from apopt.steel.library import library
from apopt.steel.units import Units

ROWS = library("eu", Units.named("mm", "N"))


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Rows, what they are asked to carry, and apopt's utilizations."""
    random, cases = np.random.default_rng(1993), []
    for shape in ("I", "I", "box", "round") * 40:
        row = random.choice([row for row in ROWS if row["shape"] == shape])
        fy, radius = random.choice([235.0, 275.0, 355.0, 460.0]), (row["Iz"] / row["A"]) ** 0.5
        scales = {
            "N": -row["A"] * 0.7,
            "My": row["Wpl_y"],
            "Mz": row["Wpl_z"] / 2,
            "Vz": row["A"] / 6,
            "Vy": row["A"] / 9,
        }
        forces = {name: random.uniform(0.02, 0.5) * fy * scale for name, scale in scales.items()}
        ratios = dict(zip("yz", random.uniform(-1, 1, 2), strict=True))
        keys = {
            "section": row["name"],
            "code": "en1993",
            "fy": fy,
            "length": random.uniform(10, 130) * radius,
        }
        keys["forces"] = forces | {f"M{a}": [forces[f"M{a}"], forces[f"M{a}"] * ratios[a]] for a in "yz"}
        keys |= {"C1": random.uniform(1, 2), "ltb": random.choice(["general", "rolled"]), "gamma_M1": 1.1}
        keys["buckling_length"] = {"y": random.uniform(0.7, 1), "torsion": 1.4}
        load = SimpleNamespace(
            **forces,
            fy=fy,
            L=keys["length"],
            psi=ratios,
            k=keys["buckling_length"]["y"],
            C1=keys["C1"],
            ltb=keys["ltb"],
        )
        cases.append((SimpleNamespace(**row), load, keys))
    found = utilizations(tmp_path_factory.mktemp("en"), [keys for *_, keys in cases])
    return [(row, load, ours) for (row, load, _), ours in zip(cases, found, strict=True)]


def differences(sample, expected):
    return [
        (row.name, load.fy, check, round(ours[check] / value, 3))
        for row, load, ours in sample
        for check, value in expected(row, load, ours)
        if ours[check] != pytest.approx(value, rel=0.01)
    ]


def as_tabled(row):
    from steelsnakes.base.sections import SectionType

    properties = {"A": row.A / 1e2, "I_yy": row.Iy / 1e4, "I_zz": row.Iz / 1e4, "I_t": row.It / 1e4}
    properties |= {f"W_{k}_{a}{a}": getattr(row, f"W{k}_{a}") / 1e3 for k in ("el", "pl") for a in "yz"}
    properties |= {"i_yy": (row.Iy / row.A) ** 0.5 / 10, "i_zz": (row.Iz / row.A) ** 0.5 / 10}
    if row.shape == "I":
        kind = SectionType.IPE
        properties |= {key: getattr(row, key) for key in ("h", "b", "tw", "tf", "r")}
        properties |= {"I_w": row.Iw / 1e12, "d": row.h - 2 * row.tf - 2 * row.r}
    elif row.shape == "box":
        kind = SectionType.HFRHS
        properties |= {
            "h": row.h,
            "b": row.b,
            "t": row.tw,
            "cw_t": row.h / row.tw - 3,
            "cf_t": row.b / row.tw - 3,
        }
    else:
        kind = SectionType.HFCHS
        properties |= {"d": row.h, "t": row.tw, "d_t": row.h / row.tw}
    return kind, properties


def by_steelsnakes(row, f, ours):
    from steelsnakes.base.checks import SectionClass
    from steelsnakes.EU.checks import uls

    kind, properties = as_tabled(row)
    common = {"fy": f.fy, "section_type": kind, "properties": properties}
    member = common | {
        "gamma_M1": 1.1,
        "L_cr_y": f.k * f.L,
        "L_cr_z": f.L,
        "L_cr_T": 1.4 * f.L if row.shape == "I" else None,
    }
    moments = {"N_Ed": -f.N, "M_y_Ed": f.My, "M_z_Ed": f.Mz}

    def bending():
        return {
            f"bending_{a}": getattr(f, f"M{a}") / uls.check_bending(axis=a, **common).M_c_Rd for a in "yz"
        }

    def shear():
        forces = dict.fromkeys("yz", np.hypot(f.Vy, f.Vz)) if row.shape == "round" else {"y": f.Vy, "z": f.Vz}
        found = {a: uls.check_shear(direction=a, **common) for a in "yz"}
        # It leaves a web that buckles in shear to its caller, where apopt lowers the resistance.
        if row.shape != "round" and (row.h - 2 * row.tf) / row.tw > 72 * (235 / f.fy) ** 0.5:
            assert ours["shear_z"] >= 0.999 * f.Vz / found.pop("z").V_c_Rd
        return {f"shear_{a}": forces[a] / r.V_c_Rd for a, r in found.items()}

    def buckling():
        modes = uls.check_buckling_resistance(**member).modes
        modes = modes.values() if isinstance(modes, dict) else modes
        return {f"buckling_{m.axis}".replace("_T", "_torsional"): -f.N / m.N_b_Rd for m in modes}

    def tipping():
        keys = {"L": f.L, "C_1": f.C1, "k_c": f.C1**-0.5, "method": f.ltb, "gamma_M1": 1.1}
        return {"lateral_torsional": f.My / uls.check_lateral_torsional_buckling(**keys, **common).M_b_Rd}

    def section():
        found = uls.check_cross_section(**moments, **common)
        if found.section_class == SectionClass.CLASS_3:
            return {"section": found.utilisation.utilisation}
        # (6.41) is no ratio of demand to resistance, so apopt shows its terms where they are larger.
        n, ratios = -f.N / row.A / f.fy, [f.My / found.M_y_Rd, f.Mz / found.M_z_Rd]
        both = (
            np.hypot(*ratios) if row.shape == "round" else ratios[0] ** found.alpha + ratios[1] ** found.beta
        )
        return {"section": min(max(n, both, *ratios), n + (f.My / row.Wpl_y + f.Mz / row.Wpl_z) / f.fy)}

    def interaction():
        keys = {"L_LT": f.L, "psi_y": f.psi["y"], "psi_z": f.psi["z"], "C_1": f.C1, "ltb_method": f.ltb}
        found = uls.check_bending_and_axial_compression(**moments, **keys, **member)
        twists = ours["buckling_torsional"] > ours["buckling_z"]  # Only apopt lets that mode into (6.62).
        assert ours["interaction_z"] > (1 if twists else 0.99) * found.utilisation_z
        return {f"interaction_{a}": getattr(found, f"utilisation_{a}") for a in ("y" if twists else "yz")}

    wanted = [bending, shear, buckling, *[tipping] * (row.shape == "I")]
    # It classes a web under axial force and bending as if all of it were compressed. metku does not.
    if row.shape == "round" or (row.h - 2 * row.tf - 2 * row.r) / row.tw <= 38 * (235 / f.fy) ** 0.5:
        wanted += [section] * (max(ours["shear_y"], ours["shear_z"]) <= 0.5)
        wanted += [interaction] * (f.ltb == "general" and max(ours["buckling_y"], ours["buckling_z"]) < 1)
    for checks in wanted:
        try:
            yield from checks().items()
        except ValueError as error:  # It leaves the effective properties of class 4 to its caller.
            assert "4" in str(error), error


def test_against_steelsnakes(sample):
    need(find_spec("steelsnakes"), "steelsnakes")
    assert differences(sample, by_steelsnakes) == []


def by_metku(row, f, ours):
    """With its own properties of the I-sections, and its factors of Annex B."""
    from metku.eurocodes.en1993 import en1993_1_1 as rules
    from metku.sections.steel.ISection import ISection
    from metku.structures.steel.steel_member import SteelMember

    if row.shape != "I" or f.fy == 460:  # It has no S460.
        return
    section = ISection(row.h, row.b, row.tf, row.tw, row.r, f.fy)
    member = SteelMember(section, f.L, [f.k, 1.0], LT_buckling=True)
    member.add_section(ned=f.N, myed=f.My)
    yield "shear_z", f.Vz / section.VRd
    if max(section.flange_class(), section.web_class_comp_bend(f.N), section.web_class_comp() - 1) > 2:
        return
    axial = -1.1 * f.N / np.array(member.buckling_strength())
    plastic = [section.plastic_bending_resistance(axis) for axis in "yz"]
    yield from {
        "buckling_y": axial[0],
        "buckling_z": axial[1],
        "bending_y": f.My / plastic[0],
        "bending_z": f.Mz / plastic[1],
    }.items()
    twisting = SteelMember(section, 1.4 * f.L, [1.0, 1.0]).ncrit_T()
    chi = rules.buckling_reduction_factor(rules.slenderness(section.A, f.fy, twisting), section.imp_factor[1])
    yield "buckling_torsional", -1.1 * f.N / rules.buckling_strength(section.A, f.fy, chi)
    critical = member.mcrit([f.C1, 0, 0])
    if f.ltb != "general" or f.My / critical <= 0.04 or axial.max() > 1:
        return
    major, minor = (
        1.1 * f.My / member.LT_buckling_strength(critical, "general", MRd=plastic[0]),
        1.1 * f.Mz / plastic[1],
    )
    yield "lateral_torsional", major
    (c_y, c_z), slenderness = (max(0.6 + 0.4 * f.psi[a], 0.4) for a in "yz"), member.slenderness()
    k_yy, k_zz = (
        rules.kyy(axial[0], slenderness[0], c_y),
        rules.kzz(axial[1], slenderness[1], c_z, profile="I"),
    )
    yield "interaction_y", axial[0] + k_yy * major + rules.kyz(k_zz) * minor
    if ours["buckling_torsional"] <= ours["buckling_z"]:
        k_zy = rules.kzy(k_yy, axial[1], slenderness[1], c_y, 2, True)
        yield "interaction_z", axial[1] + k_zy * major + k_zz * minor


def test_against_metku(sample):
    need(find_spec("metku"), "metku")
    assert differences(sample, by_metku) == []


def hollow_by_metku(row, f, ours):
    """Its sections are cold-formed, so its rules are given the properties of ours."""
    from metku.eurocodes.en1993 import en1993_1_1 as rules
    from metku.sections.steel.CHS import CHS_shear_area
    from metku.sections.steel.RHS import RHS_shear_area

    wall, epsilon = row.h / row.tw, rules.epsilon(f.fy)
    if row.shape == "I" or f.fy == 460:
        return
    is_round = row.shape == "round"
    kind = (
        rules.CHS_class(wall, epsilon) if is_round else rules.internal_part_in_compression(wall - 3, epsilon)
    )
    if kind > 2:
        return
    area = CHS_shear_area(row.A) if is_round else RHS_shear_area(row.A, row.b, row.h)
    yield "shear_y", np.hypot(f.Vy, f.Vz * is_round) / rules.shear_resistance(area, f.fy)
    used, axial, slenderness = {}, {}, {}
    for axis, length in (("y", f.k * f.L), ("z", f.L)):
        used[axis] = getattr(f, f"M{axis}") / rules.bending_resistance(getattr(row, f"Wpl_{axis}"), f.fy)
        critical = np.pi**2 * 210e3 * getattr(row, f"I{axis}") / length**2
        slenderness[axis] = rules.slenderness(row.A, f.fy, critical)
        chi = rules.buckling_reduction_factor(slenderness[axis], rules.buckling_curve["a"])
        axial[axis] = -1.1 * f.N / rules.buckling_strength(row.A, f.fy, chi)
        yield from {f"bending_{axis}": used[axis], f"buckling_{axis}": axial[axis]}.items()
    if max(axial.values()) < 1 and ours["lateral_torsional"] <= 1.101 * used["y"]:
        c_y, c_z = (max(0.6 + 0.4 * f.psi[a], 0.4) for a in "yz")
        k_yy, k_zz = (
            rules.kyy(axial["y"], slenderness["y"], c_y),
            rules.kzz(axial["z"], slenderness["z"], c_z),
        )
        yield "interaction_y", axial["y"] + 1.1 * (k_yy * used["y"] + rules.kyz(k_zz) * used["z"])
        yield "interaction_z", axial["z"] + 1.1 * (rules.kzy(k_yy) * used["y"] + k_zz * used["z"])


def test_hollow_sections_against_metku(sample):
    need(find_spec("metku"), "metku")
    assert sum(any(hollow_by_metku(*member)) for member in sample) > 30
    assert differences(sample, hollow_by_metku) == []


@pytest.mark.parametrize("name", ["IPE300", "HEB200", "HEA300"])
@pytest.mark.parametrize("share", [-0.2, 0.3])
def test_axial_force_with_bending_against_metku(tmp_path, name, share):
    """HEA300 is of class 3, but metku takes any section in tension to be of class 1."""
    need(find_spec("metku"), "metku")
    from metku.sections.steel.ISection import ISection

    row = SimpleNamespace(**next(row for row in ROWS if row["name"] == name))
    forces = {"N": share * row.A * 355, "My": 0.6 * row.Wel_y * 355}
    keys = {"section": name, "code": "en1993", "fy": 355, "length": 1000, "forces": forces}
    ours, section = utilizations(tmp_path, [keys])[0], ISection(row.h, row.b, row.tf, row.tw, row.r, 355)
    section.Ned, section.Med = forces["N"], [forces["My"], 0]
    axial, _, _, both = section.section_resistance()
    assert ours["tension"] == pytest.approx(axial * (share > 0), rel=0.01)
    assert (
        ours["section"] > both
        if (name, share) == ("HEA300", 0.3)
        else ours["section"] == pytest.approx(both, rel=0.01)
    )


def test_against_steelsnakes_in_tension_torsion_and_high_shear(tmp_path):
    """With the published tables that it has."""
    need(find_spec("steelsnakes"), "steelsnakes")
    from steelsnakes.EU import IPE
    from steelsnakes.EU.checks import uls
    from steelsnakes.UK import HFCHS, HFRHS

    beam, box, tube = IPE("IPE-400"), HFRHS("200x100x8.0"), HFCHS("168.3x6.3")
    loads = {
        "IPE400": {"Vz": 7e5, "My": 3e8},
        "RHS200x100x8": {"T": 2e7},
        "CHS168.3x6.3": {"T": 2e7, "N": 5e5},
    }
    common = {"code": "en1993", "fy": 355, "length": 1000}
    ours = utilizations(tmp_path, [common | {"section": name, "forces": own} for name, own in loads.items()])
    theirs = [3e8 / uls.check_cross_section(beam, 355, M_y_Ed=3e8, V_z_Ed=7e5).M_y_Rd]
    theirs += [2e7 / uls.hollow_section_torsional_resistance(each.W_t * 1e3, 355) for each in (box, tube)]
    theirs += [5e5 / uls.check_tension(tube, 355).N_pl_Rd]
    found = [ours[0]["section"], ours[1]["torsion"], ours[2]["torsion"], ours[2]["tension"]]
    assert found == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize("name", ["CHS168.3x6.3", "RHS200x100x8"])
def test_torsion_against_finite_elements(tmp_path, name):
    """The shear stress on the outside of a wall, away from the corners."""
    need(find_spec("sectionproperties"), "sectionproperties")
    from sectionproperties.analysis import Section
    from sectionproperties.pre import library as shapes

    row = SimpleNamespace(**next(row for row in ROWS if row["name"] == name))
    if row.shape == "round":
        outline, place = shapes.circular_hollow_section(row.h, row.tw, 96), (0.9999 * row.h / 2, 0)
    else:
        outline = shapes.rectangular_hollow_section(row.h, row.b, row.tw, 1.5 * row.tw, 8, row.tw)
        place = (0.001, row.h / 2)
    section = Section(outline.create_mesh(row.A / 100))
    section.calculate_geometric_properties()
    section.calculate_warping_properties()
    stress = np.hypot(*section.get_stress_at_points([place], mzz=2e7)[0][1:])
    keys = {"section": name, "code": "en1993", "fy": 355, "length": 1000, "forces": {"T": 2e7}}
    assert utilizations(tmp_path, [keys])[0]["torsion"] == pytest.approx(stress * 3**0.5 / 355, rel=0.01)
