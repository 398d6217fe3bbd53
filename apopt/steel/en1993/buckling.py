"""The buckling resistance of members (6.3), with the interaction factors of Annex B."""

import numpy as np

from apopt.steel.actions import Diagram
from apopt.steel.en1993.classes import Classes
from apopt.steel.members import Check, Members, end_moments
from apopt.steel.terms import PI, Term, along, given, least, let, most, sqrt, when, where
from apopt.steel.units import AREA, FORCE, LENGTH, MOMENT, STRESS

A0, A, B, C, D = 0.13, 0.21, 0.34, 0.49, 0.76
"""The imperfection factors of the buckling curves."""
_ALPHA = "\N{GREEK SMALL LETTER ALPHA}"


class Buckling:
    def __init__(self, m: Members, classes: Classes) -> None:
        self._m, self._classes = m, classes
        self._gamma = given("\N{GREEK SMALL LETTER GAMMA}_M1", m.numbers["gamma_M1"])
        self._curves = _flexural_curves(m)
        self._critical = {a: let(f"N_cr,{a}", PI**2 * m.E * m.I[a] / m.Lcr[a] ** 2, FORCE) for a in "yz"}
        polar = let("i_0²", (m.I["y"] + m.I["z"]) / m.A, AREA)
        self._critical["T"] = let("N_cr,T", (m.G * m.It + PI**2 * m.E * m.Iw / m.Lt**2) / polar, FORCE)
        self._c1 = _moment_factor(m)
        euler = let("N_cr,LT", PI**2 * m.E * m.I["z"] / m.Lb**2, FORCE)
        critical = self._c1 * euler * sqrt(m.Iw / m.I["z"] + m.G * m.It / euler)
        self._m_cr = let("M_cr", critical, MOMENT, "for loads at the shear centre")
        deep = m.shape == "I" or (m.h.value > m.b.value)
        self._tips = deep & (m.numbers["k_lt"] > 0)
        """Whether lateral-torsional buckling can occur."""

    def checks(self) -> dict[str, Check]:
        m, classes = self._m, self._classes
        used = {axis: self._axial(axis, classes.A_eff)[0] for axis in "yzT"}
        modulus = classes.modulus("y", classes.bending["y"], "W_y")
        tipping = along(m.bay_moment / self._beam(modulus))
        first, second = self._interaction()
        return {
            "buckling_y": Check("6.3.1", used["y"]),
            "buckling_z": Check("6.3.1", used["z"]),
            "buckling_torsional": Check("6.3.1.4", when(m.twists(), used["T"], 0)),
            "lateral_torsional": Check("6.3.2", when(self._tips, tipping, 0)),
            "interaction_y": Check("6.3.3 (6.61)", along(first)),
            "interaction_z": Check("6.3.3 (6.62)", along(second)),
        }

    def _axial(self, axis: str, area: Term) -> tuple[Term, Term]:
        """The utilization in compression alone, and the slenderness."""
        m = self._m
        slenderness = let(f"λ_{axis}", sqrt(area * m.fy / self._critical[axis]))
        phi = 0.5 * (1 + self._curves["y" if axis == "y" else "z"] * (slenderness - 0.2) + slenderness**2)
        phi = let(f"Φ_{axis}", phi)
        chi = let(f"χ_{axis}", least(1 / (phi + sqrt(phi**2 - slenderness**2)), 1), meaning="(6.49)")
        resistance = let(f"N_b,{axis},Rd", chi * area * m.fy / self._gamma, FORCE, "(6.47)")
        return m.compression / resistance, slenderness

    def _beam(self, modulus: Term) -> Term:
        m = self._m
        slenderness = let("λ_LT", sqrt(modulus * m.fy / self._m_cr))
        special = m.flag("rolled_method") & (m.shape == "I")
        row = (m.h.value > 2 * m.b.value) + np.where(m.flag("welded"), 2, special)
        curve = np.array([A, B, C, D])[row] if m.shape == "I" else D
        alpha = given(f"{_ALPHA}_LT", curve, meaning="imperfection factor, Tables 6.3 to 6.5")
        square = when(special, 0.75 * slenderness**2, slenderness**2)
        phi = let("Φ_LT", 0.5 * (1 + alpha * (slenderness - when(special, 0.4, 0.2)) + square))
        chi = least(1 / (phi + sqrt(phi**2 - square)), 1)
        if m.shape != "I":
            chi = where(slenderness <= 0.4, 1, chi)
        if special.any():
            k_c = let("k_c", least(1 / sqrt(self._c1), 1))
            f = let("f", least(1 - 0.5 * (1 - k_c) * (1 - 2 * (slenderness - 0.8) ** 2), 1), meaning="(6.58)")
            plain = let("χ_LT,0", least(chi, 1 / slenderness**2), meaning="(6.57)")
            chi = when(special, least(plain / f, 1, 1 / slenderness**2), chi)
        chi = let("χ_LT", when(self._tips, chi, 1))
        return let("M_b,Rd", chi * modulus * m.fy / self._gamma, MOMENT, "(6.55)")

    def _interaction(self) -> tuple[Term, Term]:
        m, classes = self._m, self._classes
        (n_y, lambda_y), (n_z, lambda_z) = (self._axial(axis, classes.area) for axis in "yz")
        n_z = when(m.twists(), most(n_z, self._axial("T", classes.area)[0]), n_z)
        n_y, n_z = let("n_y", n_y), let("n_z", n_z)
        moduli = {axis: classes.modulus(axis, classes.combined, f"W_{axis},Rk") for axis in "yz"}
        m_y = let("m_y", m.bay_moment / self._beam(moduli["y"]))
        m_z = let("m_z", m.M["z"] / (moduli["z"] * m.fy / self._gamma))
        plastic = classes.combined <= 2
        # Past n = 1 the member has failed, and the factors' formulas could turn negative.
        y, z = (when(n.value > 1, 1, n) for n in (n_y, n_z))
        growth_y = where(plastic, least(lambda_y - 0.2, 0.8), 0.6 * least(lambda_y, 1))
        minor = least(2 * lambda_z - 0.6, 1.4) if m.shape == "I" else least(lambda_z - 0.2, 0.8)
        growth_z = where(plastic, minor, 0.6 * least(lambda_z, 1))
        k_yy = let("k_yy", self._uniform_factor("y") * (1 + growth_y * y), meaning="Table B.1")
        k_zz = let("k_zz", self._uniform_factor("z") * (1 + growth_z * z), meaning="Table B.1")
        k_yz = let("k_yz", where(plastic, 0.6 * k_zz, k_zz), meaning="Table B.1")
        c_lt = let("C_mLT", when(m.bays_known, _table_b3(m.bays, "LT"), 1), meaning="Table B.3")
        twisting = 1 - where(plastic, 0.1, 0.05) * least(lambda_z, 1) * z / (c_lt - 0.25)
        twisting = when(plastic.value & (lambda_z.value < 0.4), least(0.6 + lambda_z, twisting), twisting)
        k_zy = when(self._tips & (m.shape == "I"), twisting, where(plastic, 0.6, 0.8) * k_yy)
        k_zy = let("k_zy", k_zy, meaning="Tables B.1 and B.2")
        return n_y + k_yy * m_y + k_yz * m_z, n_z + k_zy * m_y + k_zz * m_z

    def _uniform_factor(self, axis: str) -> Term:
        """A length factor above 1 means sway. One of a half or less means braces, wherever they may be."""
        m = self._m
        factor = _table_b3(m.diagrams[axis], axis)
        factor = when(m.k[axis].value > 1, most(factor, 0.9), factor)
        unknown = (m.k[axis].value <= 0.5) | m.flag("uniform")
        return let(f"C_m{axis}", when(unknown, 1, factor), meaning="Table B.3")


def _table_b3(diagram: Diagram, axis: str) -> Term:
    """For a distributed load, which is the worse of the table's two kinds."""
    end, psi = end_moments(diagram, axis)
    peaks_within = np.abs(diagram.peak) > np.abs(end.value) * (1 + 1e-9)
    span = given(
        f"M_s,{axis}", np.where(peaks_within, diagram.peak, diagram.quarters[..., 2]), MOMENT, "in the span"
    )
    a_s, a_h = let(f"{_ALPHA}_s,{axis}", span / end), let(f"{_ALPHA}_h,{axis}", end / span)
    hogging = where(psi >= 0, 0.1, 0.1 * (1 - psi)) - 0.8 * a_s
    at_end = most(where(a_s >= 0, 0.2 + 0.8 * a_s, hogging), 0.4)
    in_span = 0.95 + 0.05 * when((a_h.value < 0) & (psi.value < 0), a_h * (1 + 2 * psi), a_h)
    return when(diagram.peak == 0, 1, when(peaks_within, in_span, at_end))


def _moment_factor(m: Members) -> Term:
    first, middle, last = m.quarter_moments()
    formula = 4 * m.bay_moment / sqrt(m.bay_moment**2 + 4 * first**2 + 7 * middle**2 + 4 * last**2)
    stated = m.numbers["moment_factor"]
    factor = when(np.isnan(stated), when(m.bays_known, least(formula, 2.5), 1), Term(stated))
    return let("C_1", factor, meaning="for the shape of the moment diagram")


def _flexural_curves(m: Members) -> dict[str, Term]:
    """Table 6.2. The thicknesses have a margin, since many flanges lie exactly on a limit."""
    high = m.fy.value * m.units.size(STRESS) >= 459.9
    flange = m.tf.value * m.units.size(LENGTH) / 1.001
    if m.shape == "I":
        deep = (m.h.value > 1.2001 * m.b.value) & (flange <= 40)
        rows = np.select([m.flag("welded"), flange > 100, deep], [3 + (flange > 40), 2, 0], 1)
        table = np.array([[A, B, A0, A0], [B, C, A, A], [D, D, C, C], [B, C, B, C], [C, D, C, D]])
        factors = [table[rows, 2 * high + axis] for axis in (0, 1)]
    else:
        factors = [np.where(m.flag("hot"), np.where(high, A0, A), C)] * 2
    words = "imperfection factor, Tables 6.1 and 6.2"
    return {a: given(f"{_ALPHA}_{a}", factor, meaning=words) for a, factor in zip("yz", factors, strict=True)}
