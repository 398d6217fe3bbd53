"""The properties of I, rectangular hollow and round hollow sections, from their dimensions."""

from math import pi

from apopt.steel.units import AREA, INERTIA, LENGTH, MODULUS, WARPING

Properties = dict[str, float]
DIMENSIONS = {
    **{"A": AREA, "Iy": INERTIA, "Iz": INERTIA, "Wpl_y": MODULUS, "Wpl_z": MODULUS, "It": INERTIA},
    **{"Wel_y": MODULUS, "Wel_z": MODULUS, "Iw": WARPING},
    **dict.fromkeys(("h", "b", "tw", "tf", "r"), LENGTH),
}
"""The columns of a section. Those that tell most about it come first, since they order a catalog."""
DENSITY = 7.85e-6
"""kg/mm³"""
_Moments = tuple[float, float, float]
"""About one axis: the area, the first moment of both halves, and the second moment."""


def i_section(h: float, b: float, tw: float, tf: float, r: float = 0.0) -> Properties:
    """With parallel flanges, and root fillets of radius `r`."""
    web = h - 2 * tf
    strong = _sum(_plate(h, b), _plate(web, tw - b), _fillets(r, web / 2, -1))
    weak = _sum(_plate(b, 2 * tf), _plate(tw, web), _fillets(r, tw / 2, 1))
    # El Darwish and Johnston (1965): the plates, less their free ends, plus the bulb at each junction.
    bulb = ((r + tf) ** 2 + tw * (r + tw / 4)) / (2 * r + tf)
    share = -0.042 + 0.2204 * tw / tf + 0.1355 * r / tf - 0.0865 * tw * r / tf**2 - 0.0725 * (tw / tf) ** 2
    torsion = (2 * b * tf**3 + web * tw**3) / 3 + 2 * share * bulb**4 - 0.42 * tf**4
    return _properties((h, b, tw, tf, r), strong, weak, torsion, tf * b**3 * (h - tf) ** 2 / 24)


def box(h: float, b: float, tw: float, tf: float, corners: tuple[float, float] = (1.5, 1.0)) -> Properties:
    """`corners` are the outer and inner radius, in walls. EN 10210-2 takes these for hot-finished ones."""
    outer, inner = (factor * min(tw, tf) for factor in corners)

    def about(depth: float, width: float, flange: float, web: float) -> _Moments:
        bore = _sum(_plate(depth - 2 * flange, 2 * web - width), _fillets(inner, depth / 2 - flange, -1))
        return _sum(_plate(depth, width), bore, _negative(_fillets(outer, depth / 2, -1)))

    cut = (outer + inner) / 2 * (4 - pi)
    enclosed = (b - tw) * (h - tf) - cut * (outer + inner) / 2
    webs, flanges = 2 * (h - tf) - cut, 2 * (b - tw) - cut
    torsion = 4 * enclosed**2 / (webs / tw + flanges / tf) + (webs * tw**3 + flanges * tf**3) / 3
    return _properties((h, b, tw, tf, 0.0), about(h, b, tf, tw), about(b, h, tw, tf), torsion, 0.0)


def tube(diameter: float, wall: float) -> Properties:
    d, bore = diameter, diameter - 2 * wall
    moments = (pi * (d**2 - bore**2) / 4, (d**3 - bore**3) / 6, pi * (d**4 - bore**4) / 64)
    return _properties((d, d, wall, wall, 0.0), moments, moments, 2 * moments[2], 0.0)


def _plate(depth: float, width: float) -> _Moments:
    return depth * width, width * depth**2 / 4, width * depth**3 / 12


def _fillets(r: float, face: float, side: int) -> _Moments:
    """Four, each with a straight edge `face` from the axis, lying outside (1) or inside (-1) of it."""
    area, first, second = (1 - pi / 4) * r**2, side * (5 / 6 - pi / 4) * r**3, (1 - 5 * pi / 16) * r**4
    return 4 * area, 4 * (area * face + first), 4 * (area * face**2 + 2 * face * first + second)


def _negative(part: _Moments) -> _Moments:
    return -part[0], -part[1], -part[2]


def _sum(*parts: _Moments) -> _Moments:
    area, first, second = map(sum, zip(*parts, strict=True))
    return area, first, second


def _properties(
    sizes: tuple[float, ...], strong: _Moments, weak: _Moments, torsion: float, warping: float
) -> Properties:
    h, b = sizes[:2]
    values = (strong[0], strong[2], weak[2], strong[1], weak[1], torsion, 2 * strong[2] / h, 2 * weak[2] / b)
    return dict(zip(DIMENSIONS, (*values, warping, *sizes), strict=True))
