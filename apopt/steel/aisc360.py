"""Member checks to AISC 360-16, by LRFD. Here y is the strong axis, which the specification calls x."""

import numpy as np

from apopt.steel.members import Check, Members, end_moments
from apopt.steel.terms import PI, Term, along, least, let, most, sqrt, steps, when, where
from apopt.steel.units import AREA, FORCE, LENGTH, MODULUS, MOMENT, STRESS

PHI = 0.9
_FLEXURE = {"I": ("F2, F3", "F6", "F2.2"), "box": ("F7", "F7", "F7.4"), "round": ("F8", "F8", "F8")}
_SHEAR = {"I": ("G2.1", "G6"), "box": ("G4", "G4"), "round": ("G5", "G5")}


class Strengths:
    def __init__(self, m: Members) -> None:
        self._m = m
        self._root = let("q", sqrt(m.E / m.fy))
        if m.shape == "I":
            self._depth = let("h_w", m.h - 2 * m.tf - 2 * m.r, LENGTH, "flat depth of the web")
            self._width = m.b / 2
        else:
            self._depth = let("h_w", m.h - 3 * m.tf, LENGTH, "flat depth")
            self._width = let("b_f", m.b - 3 * m.tw, LENGTH, "flat width")
        self._web = let("λ", m.h / m.tw) if m.shape == "round" else let("λ_w", self._depth / m.tw)
        self._flange = let("λ_f", self._width / m.tf)
        self._k_c = let("k_c", least(most(4 / sqrt(self._web), 0.35), 0.76))
        self._plastic = {a: let(f"M_p,{a}", m.fy * m.Wpl[a], MOMENT) for a in "yz"}
        self._radii = {a: let(f"i_{a}", sqrt(m.I[a] / m.A), LENGTH, "radius of gyration") for a in "yz"}

    def checks(self) -> dict[str, Check]:
        m = self._m
        tension = m.tension / let("φP_n,t", PHI * m.fy * m.A, FORCE, "(D2-1)")
        elastic = {a: PI**2 * m.E / (m.Lcr[a] / self._radii[a]) ** 2 for a in "yz"}
        elastic["T"] = (PI**2 * m.E * m.Iw / m.Lt**2 + m.G * m.It) / (m.I["y"] + m.I["z"])
        axial = {a: self._compression(a, let(f"F_e,{a}", stress, STRESS)) for a, stress in elastic.items()}
        buckling = {a: m.compression / strength for a, strength in axial.items()}
        buckling["T"] = when(m.twists(), buckling["T"], 0)
        local = {a: let(f"φM_n,{a}", PHI * self._flexure(a), MOMENT) for a in "yz"}
        tips = (m.shape == "I" or (m.h.value > m.b.value)) & (m.numbers["k_lt"] > 0)
        lateral = let("φM_n,LT", PHI * least(self._lateral_torsional(), self._plastic["y"]), MOMENT)
        shear = {a: self._shear(a) for a in "zy"}
        twist = let("u_T", m.T / let("φT_n", PHI * self._torsion(), MOMENT))

        weakest = when(m.twists(), least(*axial.values()), least(axial["y"], axial["z"]))
        p = let("p", most(tension, m.compression / weakest), meaning="P_r / P_c")
        major = self._amplified("y", m.bay_moment) / when(tips, least(local["y"], lateral), local["y"])
        bending = let("m", major + self._amplified("z", m.M["z"]) / local["z"], meaning="sum of M_r / M_c")
        twisted = where(twist <= 0.2, 0, p + bending + (most(shear["y"], shear["z"]) + twist) ** 2)
        return {
            "tension": Check("D2", tension),
            **{f"buckling_{a}": Check("E3, E7", buckling[a]) for a in "yz"},
            "buckling_torsional": Check("E4, E7", buckling["T"]),
            **{f"bending_{a}": Check(_FLEXURE[m.shape][i], m.M[a] / local[a]) for i, a in enumerate("yz")},
            "lateral_torsional": Check(_FLEXURE[m.shape][2], when(tips, along(m.bay_moment / lateral), 0)),
            **{f"shear_{a}": Check(_SHEAR[m.shape][i], shear[a]) for i, a in enumerate("zy")},
            "torsion": Check("H3.3" if m.shape == "I" else "H3.1", twist),
            "interaction": Check("H1", along(where(p >= 0.2, p + 8 * bending / 9, p / 2 + bending))),
            "interaction_torsion": Check("H3.2", when(m.shape != "I", along(twisted), 0)),
        }

    @property
    def excess(self) -> Term:
        """Above 1 where a plate is more slender than these rules cover."""
        if self._m.shape == "round":
            return self._web / (0.45 * self._root**2)
        if self._m.shape == "box":
            return most(self._web, self._flange) / (5.7 * self._root)
        return self._web / (3.76 * self._root)

    def _compression(self, axis: str, elastic: Term) -> Term:
        m, q = self._m, self._root
        stress = where(m.fy / elastic <= 2.25, Term(0.658) ** (m.fy / elastic) * m.fy, 0.877 * elastic)
        stress = let(f"F_cr,{axis}", stress, STRESS, "(E3-2) or (E3-3)")

        def lost(name: str, slenderness: Term, limit: Term, c1: float, c2: float) -> Term:
            """The share of a plate's width."""
            ratio = let(
                f"s_{name},{axis}", c2 * limit / slenderness * sqrt(m.fy / stress), meaning="√(F_el / F_cr)"
            )
            share = where(
                slenderness <= limit * sqrt(m.fy / stress), 0, most(1 - (1 - c1 * ratio) * ratio, 0)
            )
            return let(f"Δ_{name},{axis}", share, meaning="share of the plate that is lost, (E7-3)")

        if m.shape == "round":
            area = where(self._web <= 0.11 * q**2, m.A, least(0.038 * q**2 / self._web + 2 / 3, 1) * m.A)
        elif m.shape == "box":
            webs = lost("w", self._web, 1.4 * q, 0.2, 1.38) * self._depth * m.tw
            area = m.A - 2 * (webs + lost("f", self._flange, 1.4 * q, 0.2, 1.38) * self._width * m.tf)
        else:
            limit = when(m.flag("welded"), 0.64 * sqrt(self._k_c), 0.56) * q
            flanges = 2 * lost("f", self._flange, limit, 0.22, 1.49) * m.b * m.tf
            area = m.A - lost("w", self._web, 1.49 * q, 0.18, 1.31) * self._depth * m.tw - flanges
        return let(f"φP_n,{axis}", PHI * stress * let(f"A_e,{axis}", area, AREA), FORCE)

    def _flexure(self, axis: str) -> Term:
        """Yielding and local buckling."""
        m, q, plastic, elastic = self._m, self._root, self._plastic[axis], self._m.Wel[axis]
        if m.shape == "box":
            return self._box_flexure(axis)
        if m.shape == "round":
            noncompact = least((0.021 * m.E / self._web + m.fy) * elastic, plastic)
            slender = 0.33 * m.E / self._web * elastic
            return steps(self._web, (0.07 * q**2, plastic), (0.31 * q**2, noncompact), beyond=slender)
        if axis == "y":
            limit = when(m.flag("welded"), 0.95 * sqrt(self._k_c / 0.7) * q, q)
            slender = 0.9 * m.E * self._k_c * elastic / self._flange**2
        else:
            plastic = let("M_p,z,max", least(plastic, 1.6 * m.fy * elastic), MOMENT, "(F6-1)")
            limit, slender = q, 0.69 * m.E * elastic / self._flange**2
        noncompact = plastic - (plastic - 0.7 * m.fy * elastic) * (self._flange - 0.38 * q) / (
            limit - 0.38 * q
        )
        return steps(self._flange, (0.38 * q, plastic), (limit, noncompact), beyond=slender)

    def _box_flexure(self, axis: str) -> Term:
        m, q, plastic = self._m, self._root, self._plastic[axis]
        flange, web, width, wall, depth = (
            (self._flange, self._web, self._width, m.tf, m.h)
            if axis == "y"
            else (self._web, self._flange, self._depth, m.tw, m.b)
        )
        reserve = plastic - m.fy * m.Wel[axis]
        kept = let(f"b_e,{axis}", least(1.92 * wall * q * (1 - 0.38 * q / flange), width), LENGTH, "(F7-4)")
        lost, arm = let(f"ΔA_{axis}", (width - kept) * wall, AREA), (depth - wall) / 2
        shift = let(f"Δe_{axis}", lost * arm / (m.A - lost), LENGTH, "shift of the neutral axis")
        inertia = m.I[axis] - lost * arm**2 - (m.A - lost) * shift**2
        slender = m.fy * let(f"W_eff,{axis}", inertia / (depth / 2 + shift), MODULUS)
        noncompact = least(plastic - reserve * (3.57 * flange / q - 4), plastic)
        return least(
            steps(flange, (1.12 * q, plastic), (1.4 * q, noncompact), beyond=slender),
            where(web <= 2.42 * q, plastic, plastic - reserve * (0.305 * web / q - 0.738)),
        )

    def _lateral_torsional(self) -> Term:
        m, plastic, radius = self._m, self._plastic["y"], self._radii["z"]
        first, middle, last = m.quarter_moments()
        formula = 12.5 * m.bay_moment / (2.5 * m.bay_moment + 3 * first + 4 * middle + 3 * last)
        stated = m.numbers["moment_factor"]
        c_b = let(
            "C_b", when(np.isnan(stated), when(m.bays_known, formula, 1), Term(stated)), meaning="(F1-1)"
        )
        yielding = let("M_r", 0.7 * m.fy * m.Wel["y"], MOMENT)
        if m.shape == "I":
            r_ts = let("r_ts", sqrt(sqrt(m.I["z"] * m.Iw) / m.Wel["y"]), LENGTH, "(F2-7)")
            j = let("j", m.It / (m.Wel["y"] * (m.h - m.tf)))
            short = 1.76 * radius * self._root
            long = 1.95 * r_ts * m.E / (0.7 * m.fy) * sqrt(j + sqrt(j**2 + 6.76 * (0.7 * m.fy / m.E) ** 2))
            elastic = PI**2 * m.E / (m.Lb / r_ts) ** 2 * sqrt(1 + 0.078 * j * (m.Lb / r_ts) ** 2) * m.Wel["y"]
        else:
            stiffness = m.E * radius * sqrt(m.It * m.A)
            short, long, elastic = 0.13 * stiffness / plastic, 2 * stiffness / yielding, 2 * stiffness / m.Lb
        short, long = let("L_p", short, LENGTH), let("L_r", long, LENGTH)
        inelastic = plastic - (plastic - yielding) * (m.Lb - short) / (long - short)
        return let(
            "M_n,LT", steps(m.Lb, (short, plastic), (long, c_b * inelastic), beyond=c_b * elastic), MOMENT
        )

    def _shear(self, axis: str) -> Term:
        """The utilization."""
        m, q = self._m, self._root
        if m.shape == "round":
            buckling = most(1.6 * m.E / (sqrt(m.L / m.h) * self._web**1.25), 0.78 * m.E / self._web**1.5)
            stress = let("F_cr,V", least(buckling, 0.6 * m.fy), STRESS, "(G5-2), with L for L_v")
            return sqrt(m.V["y"] ** 2 + m.V["z"] ** 2) / let("φV_n", PHI * stress * m.A / 2, FORCE)
        slenderness = self._web if axis == "z" else self._flange
        if (m.shape, axis) == ("I", "z"):
            phi = let("φ_v", when(m.flag("welded"), PHI, where(slenderness <= 2.24 * q, 1, PHI)))
            strength = (
                phi * 0.6 * m.fy * m.h * m.tw * let("C_v1", least(1.1 * sqrt(5.34) * q / slenderness, 1))
            )
        else:
            x = let(f"x_{axis}", slenderness / (sqrt(1.2 if m.shape == "I" else 5) * q))
            share = let(f"C_v2,{axis}", steps(x, (1.1, 1), (1.37, 1.1 / x), beyond=1.51 / x**2))
            plate = self._depth * m.tw if axis == "z" else (m.b if m.shape == "I" else self._width) * m.tf
            strength = PHI * 0.6 * m.fy * 2 * plate * share
        return m.V[axis] / let(f"φV_n,{axis}", strength, FORCE)

    def _torsion(self) -> Term:
        m, q = self._m, self._root
        if m.shape == "I":
            return 0.6 * m.fy * m.It / most(m.tf, m.tw)
        if m.shape == "round":
            buckling = most(1.23 * m.E / (sqrt(m.L / m.h) * self._web**1.25), 0.6 * m.E / self._web**1.5)
            stress, constant = least(buckling, 0.6 * m.fy), 2 * m.It / m.h
        else:
            wall, t = let("λ_T", most(self._web, self._flange)), least(m.tw, m.tf)
            ranges = (2.45 * q, 0.6 * m.fy), (3.07 * q, 0.6 * m.fy * 2.45 * q / wall)
            stress = steps(wall, *ranges, beyond=0.458 * PI**2 * m.E / wall**2)
            constant = 2 * (m.b - m.tw) * (m.h - m.tf) * t - 4.5 * (4 - PI) * t**3
        return let("F_cr,T", stress, STRESS) * let("C", constant, MODULUS)

    def _amplified(self, axis: str, moment: Term) -> Term:
        """With the member's own bowing, by Appendix 8. Sway is the analysis's to give."""
        m, diagram = self._m, self._m.diagrams[axis]
        chord = np.linspace(diagram.quarters[..., 0], diagram.quarters[..., -1], 5, axis=-1)
        loaded = np.abs(diagram.quarters - chord).max(axis=-1) > 0.02 * np.abs(diagram.peak)
        unknown = loaded | m.flag("uniform") | (m.k[axis].value <= 0.5)
        c_m = let(
            f"C_m,{axis}", when(unknown, 1, 0.6 + 0.4 * end_moments(diagram, axis)[1]), meaning="(A-8-4)"
        )
        euler = let(f"P_e1,{axis}", PI**2 * m.E * m.I[axis] / least(m.Lcr[axis], m.L) ** 2, FORCE)
        # The floor is reached only by a member that has failed in buckling.
        b_1 = let(f"B_1,{axis}", most(c_m / most(1 - m.compression / euler, 0.2), 1), meaning="(A-8-3)")
        return when(m.flag("amplify") & (moment.value > 0) & (m.compression.value > 0), b_1 * moment, moment)
