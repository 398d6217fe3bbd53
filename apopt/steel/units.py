"""A study's units, as multiples of the millimetre, newton and kilogram in which steel is worked out."""

from dataclasses import dataclass

from apopt.problem.errors import InputError, suggest

POUND = 0.45359237
LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
FORCES = {"N": 1.0, "kN": 1e3, "MN": 1e6, "kgf": 9.80665, "lbf": POUND * 9.80665, "kip": POUND * 9806.65}
MASSES = {"kg": 1.0, "t": 1000.0, "lb": POUND}
_SPELLINGS = {"inch": "in", "inches": "in", "foot": "ft", "feet": "ft", "kips": "kip", "lb": "lbf"}
_STRESSES = {("N", "mm"): "MPa", ("MN", "m"): "MPa", ("N", "m"): "Pa", ("kN", "m"): "kPa"}
_STRESSES |= {("kip", "in"): "ksi", ("lbf", "in"): "psi", ("kip", "ft"): "ksf", ("lbf", "ft"): "psf"}

Dimension = tuple[int, int]
"""The powers of force and of length."""
NUMBER, FORCE, MOMENT, STRESS = (0, 0), (1, 0), (1, 1), (1, -2)
LENGTH, AREA, MODULUS, INERTIA, WARPING = (0, 1), (0, 2), (0, 3), (0, 4), (0, 6)


@dataclass(frozen=True)
class Units:
    length: str
    force: str
    mass: str

    @classmethod
    def named(cls, length: str, force: str, mass: str | None = None) -> "Units":
        """Mass is in pounds beside a force in pounds, and else in kilograms."""
        force = _known("force", force, FORCES)
        mass = _known("mass", mass or ("lb" if force in ("lbf", "kip") else "kg"), MASSES)
        return cls(_known("length", length, LENGTHS), force, mass)

    def size(self, dimension: Dimension) -> float:
        """Of this unit, in newtons and millimetres."""
        return float(FORCES[self.force] ** dimension[0] * LENGTHS[self.length] ** dimension[1])

    def symbol(self, dimension: Dimension) -> str:
        if dimension == STRESS:
            return _STRESSES.get((self.force, self.length), f"{self.force}/{self.length}²")
        power = dimension[1]
        length = self.length + " ²³⁴⁵⁶"[power - 1].strip() if power else ""
        return "·".join(filter(None, [self.force * dimension[0], length]))


def _known(kind: str, given: str, known: dict[str, float]) -> str:
    folded = {name.casefold(): name for name in known}
    word = given.strip().casefold()
    if found := folded.get(word) or folded.get(_SPELLINGS.get(word, "")):
        return found
    raise InputError(f"'{given}' is no unit of {kind}. {suggest('', known)}")
