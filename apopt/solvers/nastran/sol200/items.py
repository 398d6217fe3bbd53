"""Nastran's item codes for stresses, as the keys of an output."""

_PLANE = {1: "xx", 2: "yy", 3: "xy", 5: "major", 6: "minor", 7: "von_mises"}
"""By their places after a shell's fibre distance."""
_SOLID = {1: "xx", 2: "xy", 3: "major", 7: "pressure", 8: "von_mises"}
_SOLID |= {9: "yy", 10: "yz", 11: "minor", 15: "zz", 16: "zx", 17: "middle"}
"""By their places after a solid's grid point."""
_PLY = {3: "xx", 4: "yy", 5: "xy", 9: "major", 10: "minor"}
_SHELL_CORNERS = {"CQUAD4": 4, "CQUAD8": 4, "CQUADR": 4, "CTRIA6": 3, "CTRIAR": 3}
_SOLID_CORNERS = {"CHEXA": 8, "CPENTA": 6, "CTETRA": 4}

Items = dict[int, tuple[str, str]]
"""For each code, a measure and the place at which it is taken."""


def items(card: str, at_corners: bool) -> Items:
    """`at_corners` says that the case control asks for a CQUAD4's corners, which changes its codes."""
    if card in ("CROD", "CONROD", "CTUBE"):
        return {2: ("axial", ""), 4: ("xy", "centre")}
    if card == "CSHEAR":  # Its highest shear stands for its mean too, which is the same in a rectangle.
        return dict.fromkeys((2, 3), ("xy", "centre"))
    if card == "CBAR":
        return {6: ("axial", "")} | _end("A", "bending", 2, 7) | _end("B", "bending", 10, 14)
    if card == "CBEAM":
        return _end("A", "xx", 4, 8) | _end("B", "xx", 104, 108)
    if card in _SOLID_CORNERS:
        return {
            5 + 21 * corner + word: (measure, f"corner {corner}" if corner else "centre")
            for corner in range(_SOLID_CORNERS[card] + 1)
            for word, measure in _SOLID.items()
        }
    if card == "CTRIA3" or (card == "CQUAD4" and not at_corners):
        return _fibres(2, 0)
    corners = range(_SHELL_CORNERS[card] + 1)
    return {code: item for corner in corners for code, item in _fibres(4 + 17 * corner, corner).items()}


def ply_items(ply: int) -> Items:
    """Of CSTRESS, at the middle of a ply and in its own axes."""
    return {code: (measure, f"ply {ply}") for code, measure in _PLY.items()}


def output_keys(measure: str, place: str) -> tuple[str, str]:
    """The adapter's output that has it, and the keys that pick it out."""
    if measure == "axial":
        return "axial_stress", ""
    if measure == "von_mises":
        return measure, f"at: {place}, "
    return "stress", f"measure: {measure}, at: {place}, "


def _end(end: str, measure: str, first: int, highest: int) -> Items:
    each = {first + i: (measure, f"end {end} point {point}") for i, point in enumerate("CDEF")}
    return each | {highest: ("highest", f"end {end}"), highest + 1: ("lowest", f"end {end}")}


def _fibres(first: int, corner: int) -> Items:
    return {
        first + 8 * fibre + word: (measure, f"Z{fibre + 1}" + f" corner {corner}" * bool(corner))
        for fibre in (0, 1)
        for word, measure in _PLANE.items()
    }
