"""Members of one shape as the checks of either code take them: every given number, as a term."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from apopt.problem.space import Vector
from apopt.steel.actions import MY, MZ, VY, VZ, Actions, Diagram, T
from apopt.steel.terms import Term, given, let
from apopt.steel.units import AREA, FORCE, INERTIA, LENGTH, MODULUS, MOMENT, STRESS, WARPING, Units

FINISHES = ("rolled", "welded", "hot", "cold")


@dataclass(frozen=True)
class Check:
    clause: str
    utilization: Term


class Members:
    """`numbers` has a value for each member under each column of a section, and under these.

    `fy`, `E`, `length`; the factors on it `k_y`, `k_z`, `k_lt`, `k_torsion`; `moment_factor`, or NaN to work
    it out; `gamma_M0`, `gamma_M1`; and flags: each of `FINISHES`, `rolled_method`, `amplify`, and `uniform`
    for a member whose moment diagram earns no credit.
    """

    def __init__(self, shape: str, numbers: Mapping[str, Vector], actions: Actions, units: Units) -> None:
        self.shape, self.actions, self.units = shape, actions, units
        self.numbers = n = {name: values.reshape(1, -1, 1) for name, values in numbers.items()}
        names = {
            "I": ("h", "b", "t_w", "t_f"),
            "box": ("h", "b", "t_w", "t_f"),
            "round": ("d", "d", "t", "t"),
        }
        self.h, self.b, self.tw, self.tf = (
            given(symbol, n[key], LENGTH)
            for symbol, key in zip(names[shape], ("h", "b", "tw", "tf"), strict=True)
        )
        self.r = given("r", n["r"], LENGTH, "root radius")
        self.A = given("A", n["A"], AREA)
        self.I = {axis: given(f"I_{axis}", n[f"I{axis}"], INERTIA) for axis in "yz"}
        self.Wel = {axis: given(f"W_el,{axis}", n[f"Wel_{axis}"], MODULUS) for axis in "yz"}
        self.Wpl = {axis: given(f"W_pl,{axis}", n[f"Wpl_{axis}"], MODULUS) for axis in "yz"}
        self.It, self.Iw = given("I_t", n["It"], INERTIA), given("I_w", n["Iw"], WARPING)
        self.fy, self.E = given("f_y", n["fy"], STRESS), given("E", n["E"], STRESS)
        self.G = let("G", self.E / 2.6, STRESS)
        self.L = given("L", n["length"], LENGTH, "length of the member")
        self.k = {key: given(f"k_{key}", n[f"k_{key}"]) for key in ("y", "z", "lt", "torsion")}
        self.Lcr = {
            axis: let(f"L_cr,{axis}", self.k[axis] * self.L, LENGTH, "buckling length") for axis in "yz"
        }
        self.Lt = let("L_cr,T", self.k["torsion"] * self.L, LENGTH, "length between restraints to twist")
        self.Lb = let("L_b", self.k["lt"] * self.L, LENGTH, "length between lateral restraints")

        self.tension = given("N_t", actions.tension, FORCE, "largest tension")
        self.compression = given("N_c", actions.compression, FORCE, "largest compression")
        largest = actions.largest
        self.M = {a: given(f"M_{a}", largest[i], MOMENT, "largest moment") for a, i in (("y", MY), ("z", MZ))}
        self.V = {a: given(f"V_{a}", largest[i], FORCE, "largest shear") for a, i in (("y", VY), ("z", VZ))}
        self.T = given("T", largest[T], MOMENT, "largest torque")
        self.diagrams = {"y": actions.diagram(MY), "z": actions.diagram(MZ)}
        self.bays, self.bays_known = self._bays()
        self.bay_moment = given("M_y,b", np.abs(self.bays.peak), MOMENT, "largest moment between restraints")

    def flag(self, name: str) -> Any:
        return self.numbers[name] > 0

    def quarter_moments(self) -> list[Term]:
        places = (("A", "a quarter"), ("B", "half"), ("C", "three quarters"))
        return [
            given(f"M_{letter}", np.abs(self.bays.quarters[..., i]), MOMENT, f"at {words} of L_b")
            for i, (letter, words) in enumerate(places, 1)
        ]

    def twists(self) -> Any:
        """Whether torsional buckling can come before flexural. Over equal lengths it seldom does."""
        return (self.numbers["k_torsion"] > self.numbers["k_z"]) & (self.shape == "I")

    def _bays(self) -> tuple[Diagram, Any]:
        """Restraints at a half, a third and so on of the length are equally spaced. Others lie anywhere."""
        factor = self.numbers["k_lt"]
        count = np.rint(1 / np.clip(factor, 0.04, 1))
        known = (np.abs(count * factor - 1) < 0.015) & ~self.flag("uniform")
        counts = np.where(known, count, 1).astype(np.intp).ravel()
        bays = self.diagrams["y"] if counts.max() == 1 else self.actions.diagram(MY, counts)
        return bays, known & (bays.peak != 0)


def end_moments(diagram: Diagram, axis: str) -> tuple[Term, Term]:
    """The larger end moment, and the other as a share of it: positive in single curvature."""
    first, last = diagram.quarters[..., 0], diagram.quarters[..., -1]
    larger, smaller = np.where(np.abs(first) >= np.abs(last), [first, last], [last, first])
    ratio = np.where(larger == 0, 1.0, smaller / larger)
    return (
        given(f"M_h,{axis}", larger, MOMENT, "larger end moment"),
        given(f"ψ_{axis}", ratio, meaning="ratio of the end moments, positive in single curvature"),
    )
