"""The forces along members, and what the checks need of them: extremes, and the shapes of moment diagrams."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector

COMPONENTS = ("N", "Vy", "Vz", "T", "My", "Mz")
N, VY, VZ, T, MY, MZ = range(6)
_QUARTERS = np.linspace(0, 1, 5)


@dataclass(frozen=True)
class Diagram:
    """A moment over stretches of each member. Both are shaped (cases, members, stretches, ...)."""

    quarters: Vector
    """At its ends and its three quarter points."""
    peak: Vector
    """The one of greatest size, with its sign."""


@dataclass(frozen=True)
class Actions:
    """Members cut into segments, which are in order. In each, a force is linear and a moment a parabola."""

    member: NDArray[np.intp]
    """For each segment."""
    span: Vector
    """(segments, 2): where it starts and stops, as shares of its member's length."""
    ends: Vector
    """(cases, segments, 2, components)"""
    sag: Vector
    """(cases, segments, components): how far the value in its middle lies above the mean of its ends."""

    def of(self, members: NDArray[np.intp]) -> "Actions":
        """Some of the members, given in ascending order."""
        kept = np.isin(self.member, members)
        places = np.searchsorted(members, self.member[kept])
        return Actions(places, self.span[kept], self.ends[:, kept], self.sag[:, kept])

    @cached_property
    def _sampled(self) -> tuple[Vector, Vector]:
        cases, segments = self.sag.shape[:2]
        rise = self.ends[:, :, 1] - self.ends[:, :, 0]
        with np.errstate(all="ignore"):
            vertices = np.nan_to_num(0.5 + rise[..., MY:] / (8 * self.sag[..., MY:])).clip(0, 1)
        shares = np.concatenate([np.broadcast_to(_QUARTERS, (cases, segments, 5)), vertices], axis=-1)
        share = shares[..., None]
        forces = self.ends[:, :, :1] + share * (rise[:, :, None] + 4 * (1 - share) * self.sag[:, :, None])
        places = self.span[:, :1] + shares * np.diff(self.span)
        counts = np.bincount(self.member)
        # A member with fewer segments than another repeats its last.
        padded = (counts.cumsum() - counts)[:, None] + np.minimum(
            np.arange(counts.max()), counts[:, None] - 1
        )
        points = np.moveaxis(forces[:, padded].reshape(cases, len(counts), -1, len(COMPONENTS)), -1, 0)
        return places[:, padded].reshape(cases, len(counts), -1), np.ascontiguousarray(points)

    @property
    def points(self) -> Vector:
        """(components, cases, members, points): at each segment's ends, quarters and moment peaks."""
        return self._sampled[1]

    @cached_property
    def largest(self) -> Vector:
        """(components, cases, members, 1), in size."""
        return np.asarray(np.abs(self.points).max(axis=-1, keepdims=True))

    @cached_property
    def tension(self) -> Vector:
        return np.maximum(self.points[N].max(axis=-1, keepdims=True), 0.0)

    @cached_property
    def compression(self) -> Vector:
        return np.maximum(-self.points[N].min(axis=-1, keepdims=True), 0.0) + 0.0

    def diagram(self, component: int, stretches: NDArray[np.intp] | None = None) -> Diagram:
        """Over each member as a whole, or cut into so many equal stretches."""
        places, moments = self._sampled[0], self.points[component]
        counts = np.ones(moments.shape[1], dtype=np.intp) if stretches is None else stretches
        starts = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        wanted = (starts[..., None] + _QUARTERS) / counts[:, None, None]
        quarters = self._at(component, wanted)
        inside = (places[:, :, None] >= wanted[..., :1] - 1e-9) & (
            places[:, :, None] <= wanted[..., 4:] + 1e-9
        )
        candidates = np.concatenate([quarters, moments[:, :, None] * inside], axis=-1)
        peak = np.take_along_axis(candidates, np.abs(candidates).argmax(axis=-1)[..., None], axis=-1)
        return Diagram(quarters, peak[..., 0])

    def _at(self, component: int, places: Vector) -> Vector:
        """`places` is shaped (members, ...)."""
        offsets = 2.0 * np.arange(len(places)).reshape(-1, 1, 1)
        starts = 2.0 * self.member + self.span[:, 0]
        segment = np.searchsorted(starts, offsets + places + 1e-9, side="right") - 1
        share = ((places - self.span[segment, 0]) / np.diff(self.span)[segment, 0]).clip(0, 1)
        first, last = (self.ends[:, segment, end, component] for end in (0, 1))
        return np.asarray(first + share * (last - first + 4 * (1 - share) * self.sag[:, segment, component]))


def joined(parts: list[Actions]) -> Actions:
    """The members of several, one after another."""
    offsets = np.cumsum([0, *(part.member[-1] + 1 for part in parts)])
    return Actions(
        np.concatenate([part.member + offset for part, offset in zip(parts, offsets, strict=False)]),
        np.concatenate([part.span for part in parts]),
        np.concatenate([part.ends for part in parts], axis=1),
        np.concatenate([part.sag for part in parts], axis=1),
    )
