"""The AISC 360 checks against two independent libraries, on a seeded sample."""

from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from frames import utilizations
from needs import need

from apopt.steel.library import library
from apopt.steel.units import Units

ROWS, E = library("aisc", Units.named("in", "kip")), 29_000.0


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Rows, what they are asked to carry, and apopt's utilizations."""
    random, cases = np.random.default_rng(360), []
    for shape in ("I", "box", "round") * 50:
        row = random.choice([row for row in ROWS if row["shape"] == shape and row["family"] != "Pipe"])
        fy, radius = random.choice([36.0, 46.0, 50.0, 65.0]), (row["Iz"] / row["A"]) ** 0.5
        scales = {"N": -row["A"] * random.choice([1, 1, -1]), "My": row["Wpl_y"], "Mz": row["Wpl_z"] / 3}
        scales |= {"Vz": row["A"] / 4, "Vy": row["A"] / 9, "T": row["It"] / row["h"] * (shape != "I")}
        keys = {
            "section": row["name"],
            "code": "aisc360",
            "fy": fy,
            "length": random.uniform(10, 220) * radius,
        }
        keys["forces"] = {name: random.uniform(0.02, 0.5) * fy * scale for name, scale in scales.items()}
        keys |= {
            "Cb": random.uniform(1, 1.7),
            "buckling_length": {"y": random.uniform(0.7, 2), "torsion": 1.5},
        }
        cases.append((SimpleNamespace(**row), keys))
    found = utilizations(tmp_path_factory.mktemp("aisc"), [keys for _, keys in cases], "in", "kip")
    return [(row, keys, ours) for (row, keys), ours in zip(cases, found, strict=True)]


def merged(ours):
    """As the libraries group the checks."""
    return ours | {
        "compression": max(ours["buckling_y"], ours["buckling_z"], ours["buckling_torsional"]),
        "major": max(ours["bending_y"], ours["lateral_torsional"]),
    }


def expected(keys, strengths, interact, interact_torsion):
    f, s = SimpleNamespace(**keys["forces"]), SimpleNamespace(**strengths)
    axial = s.tension if f.N > 0 else s.compression
    found = {"tension" if f.N > 0 else "compression": abs(f.N) / axial, "major": f.My / s.major}
    found |= {"bending_z": f.Mz / s.minor, "shear_z": f.Vz / s.shear_z, "shear_y": f.Vy / s.shear_y}
    found["interaction"] = interact(abs(f.N), axial, f.My, s.major, f.Mz, s.minor)
    if f.T:
        found["torsion"] = f.T / s.torsion
    if found.get("torsion", 0) > 0.2:
        moment, shear = found["major"] + found["bending_z"], max(found["shear_z"], found["shear_y"])
        found["interaction_torsion"] = interact_torsion(abs(f.N), axial, moment, 1, shear, 1, f.T, s.torsion)
    return found


def differences(sample, strengths, *interactions):
    found = []
    for row, keys, ours in sample:
        theirs = strengths(row, keys)
        if row.shape == "round":  # apopt sets the resultant shear against the strength.
            force = np.hypot(keys["forces"]["Vy"], keys["forces"]["Vz"])
            theirs |= {f"shear_{a}": theirs["shear_z"] * keys["forces"][f"V{a}"] / force for a in "yz"}
        for check, value in expected(keys, theirs, *interactions).items():
            if merged(ours)[check] != pytest.approx(value, rel=0.01):
                found.append((row.name, check, round(merged(ours)[check] / value, 3)))
    return found


def by_pyaisc360(row, keys):
    from pyaisc360 import Axis, FlexuralSlenderness
    from pyaisc360 import chapter_d as d
    from pyaisc360 import chapter_e as e
    from pyaisc360 import chapter_f as f
    from pyaisc360 import chapter_g as g
    from pyaisc360 import chapter_h as h
    from pyaisc360.chapter_b import AxialElement
    from pyaisc360.materials import Steel

    fy, length = keys["fy"], keys["length"]
    steel = Steel(name="any", standard="any", Fy=fy, Fu=fy + 15)
    section = SimpleNamespace(
        **{"name": row.name, "Ag": row.A, "Ix": row.Iy, "Iy": row.Iz, "J": row.It, "Cw": row.Iw, "d": row.h},
        **{"Sx": row.Wel_y, "Sy": row.Wel_z, "Zx": row.Wpl_y, "Zy": row.Wpl_z, "bf": row.b, "tf": row.tf},
        **{"tw": row.tw, "rx": (row.Iy / row.A) ** 0.5, "ry": (row.Iz / row.A) ** 0.5, "ho": row.h - row.tf},
        **{"rts": ((row.Iz * row.Iw) ** 0.5 / row.Wel_y) ** 0.5, "Ht": row.h, "B": row.b, "t": row.tw},
    )
    root, share = (E / fy) ** 0.5, 1

    def kind(ratio, compact, noncompact):
        return list(FlexuralSlenderness)[int(ratio > compact) + int(ratio > noncompact)]

    def flexure(shape, axis, **more):
        member = f.FlexuralMember(section, steel, shape, length, keys["Cb"], axis)
        return f.flexural_strength(member, **more).available

    if row.shape == "I":
        web, ratio = row.h - 2 * row.tf - 2 * row.r, row.b / 2 / row.tf
        plates = [
            ("f", AxialElement.ROLLED_I_FLANGE, row.b / 2, row.tf, 4),
            ("w", AxialElement.I_WEB, web, row.tw),
        ]
        flange = {
            "flange_class": kind(ratio, 0.38 * root, root),
            "lam": ratio,
            "lam_pf": 0.38 * root,
            "lam_rf": root,
        }
        compact = {"web_class": FlexuralSlenderness.COMPACT, "h_over_tw": web / row.tw}
        major = flexure(f.ShapeType.ROLLED_I, Axis.MAJOR, **flange, **compact)
        minor = flexure(f.ShapeType.ROLLED_I, Axis.MINOR, **flange)
        nominal, _, phi, _ = g.g2_1_strength(fy, row.h * row.tw, web / row.tw, E, kv=5.34)
        shears, torsion = [phi * nominal, 1.8 * g.g6_strength(fy, row.b, row.tf, E)[0]], 0
    elif row.shape == "box":
        t, flats, moments = row.tw, [row.h - 3 * row.tw, row.b - 3 * row.tw], []
        plates = [(str(i), AxialElement.RECTANGULAR_HSS_WALL, flat, t, 2) for i, flat in enumerate(flats)]
        for axis, (web, flat), inertia, depth in zip(
            Axis, (flats, flats[::-1]), (row.Iy, row.Iz), (row.h, row.b), strict=False
        ):
            kept = min(f.hss_effective_flange_width(flat, t, E, fy), flat) if flat / t > 1.4 * root else 0
            classes = {
                "flange_class": kind(flat / t, 1.12 * root, 1.4 * root),
                "web_class": kind(web / t, 2.42 * root, 5.7 * root),
            }
            modulus = (
                f.effective_section_modulus_rect_hss(row.A, inertia, depth, t, flat, kept)
                if kept > 0
                else None
            )
            sizes = {"b_over_t": flat / t, "h_over_tw": web / t, "b": flat, "t": t, "Se": modulus}
            moments.append(flexure(f.ShapeType.RECTANGULAR_HSS, axis, **classes, **sizes))
        (major, minor), shears = moments, [0.9 * g.g4_strength(fy, 2 * x * t, x / t, E)[0] for x in flats]
        torsion = (
            h.rectangular_hss_torsional_constant(row.b, row.h, t)
            * h.rectangular_hss_torsional_stress(flats[0] / t, E, fy)[0]
        )
    else:
        t, plates = row.tw, []
        share = e.round_hss_effective_area(row.A, row.h, t, E, fy)
        share = (share[0] if isinstance(share, tuple) else share) / row.A
        wall = kind(row.h / t, 0.07 * root**2, 0.31 * root**2)
        major = minor = flexure(f.ShapeType.ROUND_HSS, Axis.MAJOR, D_over_t=row.h / t, wall_class=wall)
        shears = [0.9 * g.g5_strength(row.A, g.g5_critical_stress(row.h, t, length, E, fy)[0])] * 2
        torsion = 2 * row.It / row.h * h.round_hss_torsional_stress(row.h, t, length, E, fy)[0]
    twisting = 1.5 * length if row.shape == "I" else None
    elements = [e.SlenderElement(*plate) for plate in plates]
    strut = e.CompressionMember(
        section, steel, keys["buckling_length"]["y"] * length, length, twisting, elements=elements
    )
    return {
        **{
            "tension": 0.9 * d.tensile_yielding(fy, row.A),
            "compression": share * e.compressive_strength(strut).available,
        },
        **{
            "major": major,
            "minor": minor,
            "shear_z": shears[0],
            "shear_y": shears[1],
            "torsion": 0.9 * torsion,
        },
    }


def test_against_pyaisc360(sample):
    need(find_spec("pyaisc360"), "pyaisc360")
    from pyaisc360 import chapter_h as h

    def interact(*numbers):
        return h.combined_axial_flexure(*numbers).ratio

    assert differences(sample, by_pyaisc360, interact, lambda *n: h.hss_combined_torsion(*n).ratio) == []


def by_steelsnakes(row, keys):
    """With its own table of shapes."""
    from steelsnakes import US
    from steelsnakes.US.checks.compression import compression
    from steelsnakes.US.checks.flexure import flexure
    from steelsnakes.US.checks.shear import shear
    from steelsnakes.US.sections import beams, hollow

    boxes = hollow.HSS_SQR if row.h == row.b else hollow.HSS_RCT
    section = {"I": beams.W_beam, "box": boxes, "round": hollow.HSS_RND}[row.shape](row.name)
    fy, length = keys["fy"], keys["length"]
    lengths = {"Lx": keys["buckling_length"]["y"] * length, "Ly": length, "Lz": 1.5 * length}
    return {
        "tension": 0.9 * fy * section.A,
        "compression": compression(section, fy, **lengths).phi_c_Pn,
        **{axis: flexure(section, fy, length, keys["Cb"], axis).phi_b_Mn for axis in ("major", "minor")},
        **{
            f"shear_{a}": shear(section, fy, axis, Lv=length).phi_v_Vn
            for a, axis in (("z", "major"), ("y", "minor"))
        },
        "torsion": US.hss_torsion(section, fy, length).phi_T_Tn if row.shape != "I" else 0,
    }


def test_against_steelsnakes(sample):
    need(find_spec("steelsnakes"), "steelsnakes")
    from steelsnakes import US

    interactions = (
        lambda *numbers: US.check_axial_flexure_interaction(*numbers).utilisation,
        lambda p, pc, m, mc, v, vc, t, tc: (
            US.check_hss_combined_torsion(p, pc, t, tc, m, mc, Vr=v, Vc=vc).utilisation
        ),
    )
    assert differences(sample, by_steelsnakes, *interactions) == []
