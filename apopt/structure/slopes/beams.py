"""Straight Timoshenko beams of two nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apopt.problem.space import Vector
from apopt.structure.slopes.elements import (
    ACCELERATION,
    FORCE,
    FREEDOMS,
    MODULUS,
    POISSON,
    Bowing,
    Elements,
    apply,
    unit,
    with_offset,
)
from apopt.structure.slopes.profiles import Profile
from apopt.structure.stability import euler_load

STRETCH, TWIST, ABOUT_Y, ABOUT_Z = 0, 1, slice(2, 4), slice(4, 6)
"""The strains: the last two are the turn of each end from the chord."""
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_ALONG = (_POINTS + 1) / 2
_BULGE = np.column_stack([_ALONG * (1 - _ALONG) ** 2, -(_ALONG**2) * (1 - _ALONG)])
"""The deflection from the chord at each point, for a unit turn of each end of a beam of unit length."""
_TILT = np.column_stack([(1 - _ALONG) * (1 - 3 * _ALONG), _ALONG * (3 * _ALONG - 2)])
_TINY = 1e-300


@dataclass
class Beams(Elements):
    profiles: Vector
    """A `Profile` a row."""
    toward: Vector
    """A direction in the plane of the axes x and y."""
    offset: Vector
    """Of each end from its node."""
    released: Vector
    """1 for each strain that meets no force, as at a pinned end."""

    width = FREEDOMS
    derived = ("profiles",)
    stress_power = 1.3

    def _of(self, name: str) -> Vector:
        return self.profiles[:, Profile._fields.index(name)]

    @cached_property
    def _span(self) -> Vector:
        return np.diff(self.points + self.offset, axis=1)[:, 0]

    @cached_property
    def extent(self) -> Vector:
        return np.asarray(np.linalg.norm(self._span, axis=1))

    @property
    def volume(self) -> Vector:
        return self._of("area") * self.extent

    @cached_property
    def _axes(self) -> Vector:
        x, z = unit(self._span), unit(np.cross(self._span, self.toward))
        return np.stack([x, np.cross(z, x), z], axis=1)

    @cached_property
    def _local(self) -> Vector:
        """The operator for the freedoms in the beam's axes, as elements by ends by 6 by 12."""
        turned = np.eye(4)[:, None, :, None] * self._axes[:, None, :, None, :]
        return with_offset(turned.reshape(-1, 12, 12), self.offset).reshape(-1, 2, FREEDOMS, 12)

    @cached_property
    def _chord(self) -> Vector:
        """The operator for the second end's freedoms less the first's, over the length."""
        return np.asarray((self._local[:, 1] - self._local[:, 0]) / self.extent[:, None, None])

    @cached_property
    def strain(self) -> Vector:
        along = self._chord[:, [0, 3]] * self.extent[:, None, None]
        about_y = self._local[:, :, 4] + self._chord[:, 2:3]
        about_z = self._local[:, :, 5] - self._chord[:, 1:2]
        return np.concatenate([along, about_y, about_z], axis=1)

    @cached_property
    def rigidity(self) -> Vector:
        return np.asarray(self._release @ self._unreleased)

    @cached_property
    def _unreleased(self) -> Vector:
        modulus, length = self.material[:, MODULUS], self.extent
        shear_modulus = modulus / (2 + 2 * self.material[:, POISSON])
        matrix = np.zeros((len(self), 6, 6))
        matrix[:, STRETCH, STRETCH] = modulus * self._of("area") / length
        matrix[:, TWIST, TWIST] = shear_modulus * self._of("torsion") / length
        for plane, inertia in ((ABOUT_Y, self._of("iy")), (ABOUT_Z, self._of("iz"))):
            bending = (modulus * inertia / length)[:, None, None]
            shear = (shear_modulus * self._of("area") * self._of("shear") * length)[:, None, None]
            matrix[:, plane, plane] = bending * (2 * np.eye(2) - 1 + 3 / (1 + 12 * bending / shear))
        return matrix

    @cached_property
    def _release(self) -> Vector:
        """Takes the forces with both ends built in to those with the released ends let go."""
        release = np.tile(np.eye(6), (len(self), 1, 1))
        for strain in np.flatnonzero(self.released.any(axis=0)):
            column = release @ self._unreleased[:, :, strain, None]
            share = self.released[:, strain, None, None] / np.maximum(column[:, strain, None], _TINY)
            release = release - share * column * release[:, strain, None]
        return release

    @cached_property
    def _deflection(self) -> Vector:
        """The operator for the displacements at the points, as elements by points by 3 by 12."""
        length = self.extent[:, None, None]
        moved = self._local[:, None, 0, :3] + _ALONG[:, None, None] * (length * self._chord[:, :3])[:, None]
        moved[:, :, 1] += length * _BULGE @ self.strain[:, ABOUT_Z]
        moved[:, :, 2] -= length * _BULGE @ self.strain[:, ABOUT_Y]
        return np.asarray(moved)

    @cached_property
    def motion(self) -> Vector:
        shares = np.sqrt(self.mass[:, None] * _WEIGHTS / 2)
        return np.asarray(self._deflection * shares[:, :, None, None]).reshape(len(self), -1, 12)

    @cached_property
    def bowing(self) -> Bowing:
        """The axial force works on the tilts and the twist. The moments work on both together."""
        in_y = self._chord[:, 1:2] + _TILT @ self.strain[:, ABOUT_Z]
        in_z = self._chord[:, 2:3] - _TILT @ self.strain[:, ABOUT_Y]
        lengths, rate = self.extent[:, None, None] * _WEIGHTS[:, None] / 2, self._chord[:, 3:4]
        polar = (self._of("iy") + self._of("iz")) / self._of("area") * self.extent
        terms = [(STRETCH, lengths * tilt, tilt) for tilt in (in_y, in_z)]
        terms.append((STRETCH, polar[:, None, None] * rate, rate))
        twist = self._local[:, 0, 3:4] / self.extent[:, None, None] + _ALONG[:, None] * rate
        for plane, tilt in ((ABOUT_Y, in_y), (ABOUT_Z, in_z)):
            for end in (0, 1):
                terms.append(
                    (plane.start + end, -2 * lengths * tilt, twist + (_ALONG[:, None] + end - 1) * rate)
                )
        rows = np.concatenate([np.full(left.shape[1], row) for row, left, _ in terms])
        return Bowing(rows, *(np.concatenate([term[side] for term in terms], axis=1) for side in (1, 2)))

    def _spread_load(self, case: int) -> tuple[Vector, Vector]:
        """Half of it in the beam's axes, and the moments by which it turns the ends."""
        loads, length = self.loads[:, case], self.extent[:, None]
        half = apply(self._axes, loads[:, FORCE] * length + loads[:, ACCELERATION] * self.mass[:, None]) / 2
        return half, apply(self._release, half[:, [0, 0, 2, 2, 1, 1]] * [0, 0, -1, 1, 1, -1] * length / 6)

    def load(self, case: int) -> Vector:
        half, moments = self._spread_load(case)
        return apply(self._local[:, :, :3].sum(axis=1).mT, half) + apply(self.strain.mT, moments)

    def fixed_end_forces(self, case: int) -> Vector:
        half, moments = self._spread_load(case)
        half = np.pad(half, ((0, 0), (0, 3)))
        return np.hstack([half, -half]) - self._at_ends(moments[:, :, None])[:, :, 0]

    @cached_property
    def _end_forces(self) -> Vector:
        return self._at_ends(self.rigidity @ self.strain)

    def _at_ends(self, forces: Vector) -> Vector:
        """N, Vy, Vz, T, My and Mz at each end, on the face toward the second end."""
        about_y, about_z, length = forces[:, ABOUT_Y], forces[:, ABOUT_Z], self.extent[:, None]
        along = [forces[:, STRETCH], -about_z.sum(1) / length, about_y.sum(1) / length, forces[:, TWIST]]
        first, second = [-about_y[:, 0], -about_z[:, 0]], [about_y[:, 1], about_z[:, 1]]
        return np.stack([*along, *first, *along, *second], axis=1)

    def recovery(self, quantity: str, u: Vector) -> Vector | None:
        if quantity == "von_mises":
            return self._von_mises(u)
        force = self._end_forces[:, :1]
        stress = force / self._of("area")[:, None, None]
        if quantity == "euler_ratio":  # Of a pinned strut as long as the element.
            bending = self.material[:, MODULUS] * np.minimum(self._of("iy"), self._of("iz"))
            return -force / euler_load(bending, self.extent)[:, None, None]
        return {"end_force": self._end_forces, "axial_force": force, "axial_stress": stress}.get(quantity)

    def _von_mises(self, u: Vector) -> Vector:
        """At each end."""
        of = self._of
        to_stress = [1 / of("area"), of("twist_stress"), of("reach_z") / of("iy"), of("reach_y") / of("iz")]
        operator = self._end_forces.reshape(-1, 2, FREEDOMS, 12)[:, :, [0, 3, 4, 5]]
        operator = operator * np.nan_to_num(np.column_stack(to_stress))[:, None, :, None]
        stress = np.einsum("ejsd,ed->ejs", operator, u)
        shares, bending = np.sign(stress), stress[..., 2:]
        on_ellipse = bending / np.maximum(np.linalg.norm(bending, axis=2, keepdims=True), _TINY)
        shares[..., 2:] = np.where(of("round")[:, None, None], on_ellipse, shares[..., 2:])
        shares[..., 1] = 0
        normal = (shares * stress).sum(axis=2)
        shares *= normal[..., None]
        shares[..., 1] = 3 * stress[..., 1]
        combined = np.sqrt((shares * stress).sum(axis=2))
        return np.asarray(
            np.einsum("ejs,ejsd->ejd", shares / np.maximum(combined, _TINY)[..., None], operator)
        )
