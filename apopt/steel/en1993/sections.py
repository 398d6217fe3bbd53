"""The resistance of cross-sections (6.2)."""

import numpy as np

from apopt.steel.actions import MY, MZ, VY, VZ, N
from apopt.steel.en1993.classes import Classes
from apopt.steel.members import Check, Members
from apopt.steel.terms import PI, Term, along, given, least, let, most, sqrt, when, where
from apopt.steel.units import AREA, FORCE, LENGTH, MODULUS, MOMENT, STRESS

_LEFT = 0.05
"""The share of a resistance that is kept when another action has used it up, so that numbers stay finite."""


def section_checks(m: Members, classes: Classes) -> dict[str, Check]:
    fyd = let("f_yd", m.fy / given("\N{GREEK SMALL LETTER GAMMA}_M0", m.numbers["gamma_M0"]), STRESS)
    checks = {"tension": Check("6.2.3", m.tension / let("N_pl,Rd", m.A * fyd, FORCE, "(6.6)"))}
    for axis in "yz":
        modulus = classes.modulus(axis, classes.bending[axis], f"W_{axis}")
        checks[f"bending_{axis}"] = Check("6.2.5", m.M[axis] / let(f"M_c,{axis},Rd", modulus * fyd, MOMENT))
    twist = let("u_T", m.T / let("T_Rd", _torsion_modulus(m) * fyd / sqrt(3), MOMENT, "St Venant torsion"))
    resistances = {axis: _shear_resistance(m, axis, classes, fyd, twist) for axis in "yz"}
    for axis in "zy":
        force = sqrt(m.V["y"] ** 2 + m.V["z"] ** 2) if m.shape == "round" else m.V[axis]
        checks[f"shear_{axis}"] = Check("6.2.6", force / resistances[axis])
    checks["torsion"] = Check("6.2.7", twist)
    left = let("f_yd,T", fyd * sqrt(most(1 - twist**2, _LEFT)), STRESS, "beside the torsion, by (6.1)")
    strength = when((m.shape != "I") & (m.T.value > 0), left, fyd)
    checks["section"] = Check("6.2.8 to 6.2.10", along(_combined(m, classes, strength, resistances)))
    return checks


def _torsion_modulus(m: Members) -> Term:
    if m.shape == "box":
        t = least(m.tw, m.tf)
        corners = 1.25 * t * (4 - PI)
        enclosed = let("A_m", (m.h - m.tf) * (m.b - m.tw) - 1.25 * t * corners, AREA, "within the mid-line")
        perimeter = let("p", 2 * (m.h + m.b - m.tf - m.tw - corners), LENGTH, "of the mid-line")
        return let("W_t", m.It / (t + 2 * enclosed / perimeter), MODULUS)
    return let("W_t", m.It / most(m.tf, m.tw) if m.shape == "I" else 2 * m.It / m.h, MODULUS)


def _shear_resistance(m: Members, axis: str, classes: Classes, fyd: Term, twist: Term) -> Term:
    """With η = 1. A slender web has no stiffeners but at its supports, and no rigid end post."""
    depth, wall, across = (m.h, m.tw, m.tf) if axis == "z" else (m.b, m.tf, m.tw)
    web = let(f"h_w,{axis}", depth - 2 * across, LENGTH)
    if m.shape == "round":
        area = 2 * m.A / PI
    elif m.shape == "box":
        area = m.A * depth * wall / (m.h * m.tw + m.b * m.tf)
    elif axis == "z":
        area = when(m.flag("welded"), web * m.tw, m.A - 2 * m.b * m.tf + (m.tw + 2 * m.r) * m.tf)
    else:
        area = m.A - (m.h - 2 * m.tf) * m.tw
    resistance = let(f"V_pl,{axis},Rd", let(f"A_v,{axis}", area, AREA) * fyd / sqrt(3), FORCE, "(6.18)")
    if m.shape == "box" or (m.shape, axis) == ("I", "z"):
        slenderness = let(f"λ_w,{axis}", web / (86.4 * wall * classes.epsilon))
        gamma = given("\N{GREEK SMALL LETTER GAMMA}_M1", m.numbers["gamma_M1"])
        webs = (2 * web if m.shape == "box" else web) * wall * m.fy / (sqrt(3) * gamma)
        buckling = let(f"V_b,{axis},Rd", 0.83 / slenderness * webs, FORCE, "EN 1993-1-5, 5.2")
        resistance = where(web / wall <= 72 * classes.epsilon, resistance, least(resistance, buckling))
    left = sqrt(most(1 - twist / 1.25, _LEFT)) if m.shape == "I" else most(1 - twist, _LEFT)
    return let(f"V_{axis},Rd", when(m.T.value > 0, resistance * left, resistance), FORCE)


def _combined(m: Members, classes: Classes, fyd: Term, shears: dict[str, Term]) -> Term:
    """At each point. The linear sum (6.2) holds for every class, and classes 1 and 2 may do better."""
    points = m.actions.points
    force = given("N", np.abs(points[N]), FORCE, "size of the axial force at the worst point")
    moments = {
        a: given(f"M_{a},x", np.abs(points[i]), MOMENT, "at that point") for a, i in (("y", MY), ("z", MZ))
    }
    area = when(points[N] < 0, classes.area, m.A)
    moduli = {axis: classes.modulus(axis, classes.combined, f"W_{axis},Rk") for axis in "yz"}
    area, moduli = _less_shear(m, area, moduli, shears)
    n = let("n", force / (area * fyd))
    used = {axis: let(f"m_{axis}", moments[axis] / (moduli[axis] * fyd)) for axis in "yz"}
    linear = let("u_lin", n + used["y"] + used["z"], meaning="(6.2)")
    return where(classes.combined <= 2, least(linear, _plastic(m, n, used)), linear)


def _less_shear(
    m: Members, area: Term, moduli: dict[str, Term], resistances: dict[str, Term]
) -> tuple[Term, dict[str, Term]]:
    """Shear above half of the resistance weakens the webs, or else, on the safe side, the whole section."""
    sizes = dict(zip("yz", np.abs(m.actions.points[[VY, VZ]]), strict=True))
    if m.shape == "round":
        sizes = {"z": np.hypot(sizes["y"], sizes["z"])}
    for axis in sorted(sizes, reverse=True):
        if not (high := sizes[axis] > 0.5 * resistances[axis].value).any():
            continue
        shear = given(f"V_{axis},x", sizes[axis], FORCE, "at that point")
        rho = least((2 * shear / resistances[axis] - 1) ** 2, 1 - _LEFT)
        rho = let(f"\N{GREEK SMALL LETTER RHO}_{axis}", rho, meaning="(6.29)")
        less = {"A": (1 - rho) * area, **{a: (1 - rho) * moduli[a] for a in "yz"}}
        if axis == "z" and m.shape != "round":
            depth, wall = m.h - 2 * m.tf, m.tw if m.shape == "I" else 2 * m.tw
            arm = m.tw / 4 if m.shape == "I" else (m.b - m.tw) / 2
            webs = let("ΔA_V", rho * depth * wall, AREA, "what the shear takes of the web, as in (6.30)")
            parts = {"A": area - webs, "y": moduli["y"] - webs * depth / 4, "z": moduli["z"] - webs * arm}
            less = {key: most(parts[key], less[key]) for key in less}
        area, moduli = when(high, less["A"], area), {a: when(high, less[a], moduli[a]) for a in "yz"}
    return area, moduli


def _plastic(m: Members, n: Term, used: dict[str, Term]) -> Term:
    """6.2.9.1. `left` is the share of each plastic moment that the axial force leaves."""
    if m.shape == "round":
        return most(
            n,
            sqrt(used["y"] ** 2 + used["z"] ** 2) / let("r_N", most(1 - n**1.7, 1e-6), meaning="M_N / M_pl"),
        )
    a = let("a", least((m.A - 2 * m.b * m.tf) / m.A, 0.5))
    left = {"y": (1 - n) / (1 - 0.5 * a)}
    if m.shape == "I":
        left["z"] = where(n <= a, 1, 1 - ((n - a) / (1 - a)) ** 2)
        powers: dict[str, Term | float] = {"y": 2, "z": let("β", most(5 * least(n, 1), 1))}
    else:
        left["z"] = (1 - n) / (1 - 0.5 * let("a_z", least((m.A - 2 * m.h * m.tw) / m.A, 0.5)))
        powers = dict.fromkeys("yz", let("β", 1.66 / most(1 - 1.13 * n**2, 1.66 / 6)))
    ratios = {
        axis: let(f"m_N,{axis}", used[axis] / most(least(left[axis], 1), 1e-6), meaning="M / M_N,Rd")
        for axis in "yz"
    }
    both = let("u_pl", ratios["y"] ** powers["y"] + ratios["z"] ** powers["z"], meaning="(6.41)")
    return most(n, ratios["y"], ratios["z"], both)
