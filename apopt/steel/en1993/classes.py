"""Cross-section classes (Table 5.2), and the effective properties of class 4 (EN 1993-1-5, 4.4)."""

from apopt.steel.members import Members
from apopt.steel.terms import Term, given, least, let, most, sqrt, steps, where
from apopt.steel.units import AREA, LENGTH, MODULUS, STRESS

_COMPRESSED, _BENT, _OUTSTAND, _TUBE = (33, 38, 42), (72, 83, 124), (9, 10, 14), (50, 70, 90)
_OTHER = {"y": "z", "z": "y"}


class Classes:
    """`bending` by axis, `combined` under the member's own forces, and what each resists with."""

    def __init__(self, m: Members) -> None:
        self._m = m
        reference = given("f_235", 235 / m.units.size(STRESS), STRESS)
        self.epsilon = let("ε", sqrt(reference / m.fy))
        self.A_eff: Term = m.A
        """In uniform compression."""
        self.W_eff = dict(m.Wel)
        self.bending: dict[str, Term] = {}
        self.excess: Term
        """Above 1 where a plate is more slender than these rules cover."""
        {"I": self._i_section, "box": self._box, "round": self._tube}[m.shape]()
        self.area = let("A_Rk", where(self.combined <= 3, m.A, self.A_eff), AREA)

    def modulus(self, axis: str, section_class: Term, name: str) -> Term:
        m = self._m
        value = steps(section_class, (2, m.Wpl[axis]), (3, m.Wel[axis]), beyond=self.W_eff[axis])
        return let(name, value, MODULUS)

    def _i_section(self) -> None:
        m, epsilon = self._m, self.epsilon
        c = let("c_w", m.h - 2 * m.tf - 2 * m.r, LENGTH, "flat depth of the web")
        web = let("s_w", c / (m.tw * epsilon), meaning="c/t of the web, over ε")
        flange = let("s_f", (m.b - m.tw - 2 * m.r) / (2 * m.tf * epsilon), meaning="c/t of a flange, over ε")
        outstand = _class("class_f", flange, _OUTSTAND)
        self.bending = {"y": let("class_y", most(outstand, _class("class_w,M", web, _BENT))), "z": outstand}
        partly = self._partly_compressed("w", web, m.compression / (c * m.tw), m.compression / m.A)
        self.combined = let("class", most(outstand, partly), meaning="under axial force and bending")
        self.A_eff = let("A_eff", m.A - _lost("w", web, c, m.tw), AREA, "in uniform compression")
        self.excess = most(flange / _OUTSTAND[2], web / _BENT[2])

    def _box(self) -> None:
        m = self._m
        # By the axis of the moment that bends a wall in its own plane.
        depth, wall, names = {"y": m.h, "z": m.b}, {"y": m.tw, "z": m.tf}, {"y": "w", "z": "f"}
        c = {a: let(f"c_{names[a]}", depth[a] - 3 * wall[_OTHER[a]], LENGTH, "flat width") for a in "yz"}
        s = {a: let(f"s_{names[a]}", c[a] / (wall[a] * self.epsilon), meaning="c/t over ε") for a in "yz"}
        lost = {a: _lost(names[a], s[a], c[a], wall[a]) for a in "yz"}
        self.A_eff = let("A_eff", m.A - 2 * (lost["y"] + lost["z"]), AREA, "in uniform compression")
        partly = []
        for a, other in _OTHER.items():
            flange = _class(f"class_{names[other]},N", s[other], _COMPRESSED)
            self.bending[a] = let(f"class_{a}", most(flange, _class(f"class_{names[a]},M", s[a], _BENT)))
            arm = let(f"e_{a}", (depth[a] - wall[other]) / 2, LENGTH, "to the middle of the compressed wall")
            shift = let(
                f"Δe_{a}", lost[other] * arm / (m.A - lost[other]), LENGTH, "shift of the neutral axis"
            )
            inertia = m.I[a] - lost[other] * arm**2 - (m.A - lost[other]) * shift**2
            self.W_eff[a] = let(f"W_eff,{a}", inertia / (depth[a] / 2 + shift), MODULUS)
            # The moment about the other axis compresses one of these walls as a whole.
            plastic = (m.compression / 2 + m.M[other] / (depth[other] - wall[a])) / (c[a] * wall[a])
            elastic = m.compression / m.A + m.M[other] / m.Wel[other]
            partly.append(self._partly_compressed(names[a], s[a], plastic, elastic))
        major = m.M["y"] / m.Wpl["y"] >= m.M["z"] / m.Wpl["z"]
        main = where(major, self.bending["y"], self.bending["z"])
        self.combined = let("class", most(main, *partly), meaning="under axial force and bending")
        # Once a flange is slender the neutral axis moves, and more of each web is compressed.
        self.excess = most(s["y"], s["z"]) / where(least(s["y"], s["z"]) <= _COMPRESSED[2], _BENT[2], 100)

    def _tube(self) -> None:
        slenderness = let("s", self._m.h / (self._m.tw * self.epsilon**2), meaning="d/t over ε²")
        self.combined = _class("class", slenderness, _TUBE)
        self.bending = dict.fromkeys("yz", self.combined)
        self.excess = slenderness / _TUBE[2]

    def _partly_compressed(self, name: str, slenderness: Term, plastic: Term, elastic: Term) -> Term:
        """A plate that carries these mean stresses, and as much bending as it has room for."""
        share = let(f"a_{name}", least(0.5 * (1 + plastic / self._m.fy), 1), meaning="share in compression")
        ratio = let(f"ψ_{name}", least(2 * elastic / self._m.fy - 1, 1), meaning="ratio of the edge stresses")
        limits = (396 / (13 * share - 1), 456 / (13 * share - 1), 42 / (0.67 + 0.33 * ratio))
        return _class(f"class_{name}", slenderness, limits)


def _class(name: str, slenderness: Term, limits: tuple[float | Term, ...]) -> Term:
    return let(name, steps(slenderness, *zip(limits, (1, 2, 3), strict=True), beyond=4), meaning="Table 5.2")


def _lost(name: str, slenderness: Term, width: Term, thickness: Term) -> Term:
    """The area that an internal plate in uniform compression loses."""
    plate = let(f"λ_p,{name}", slenderness / 56.8, meaning="plate slenderness")
    kept = let(
        f"r_{name}", where(slenderness <= _COMPRESSED[2], 1, (plate - 0.22) / plate**2), meaning="share kept"
    )
    return let(f"ΔA_{name}", (1 - kept) * width * thickness, AREA, "EN 1993-1-5, 4.4")
