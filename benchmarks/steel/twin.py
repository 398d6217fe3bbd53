"""The building's second-order analysis in NumPy: PyNiteFEA's equations, some fifty times as fast.

It takes only what that model has: one element a member, even loads, no releases.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import LinAlgError, solveh_banded

from apopt.problem.labelled import Labelled
from apopt.simulation.process import Stop
from apopt.simulation.results import Simulation
from apopt.solvers.pynite.slopes import recorded, structure_of
from apopt.structure.slopes.elements import ACCELERATION, FORCE

BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
BOWING = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
STRETCH = np.array([[1, -1], [-1, 1]])


class Twin:
    def __init__(self, study):
        self.formulation, variables = study.formulation, study.formulation.variables
        values = variables.values(variables.usual)
        with tempfile.TemporaryDirectory() as scratch:
            self.real = study.simulator.run(values, folder := Path(scratch, "work"), Stop())
            structure, model = structure_of(folder / "model.py"), recorded(folder / "model.py")
        self.beams, points = structure.groups
        self.groups = [(member[3][:-1], int(member[3][-1])) for member in model["members"].values()]
        self.turn = np.einsum("ab,eij->eaibj", np.eye(4), self.beams._axes).reshape(-1, 12, 12)
        self.freedoms = (self.beams.nodes[..., None] * 6 + np.arange(6)).reshape(-1, 12)
        self.nodal = (
            points.loads[:, :, FORCE.start : FORCE.start + 6].swapaxes(0, 1).reshape(-1, 6 * len(points))
        )
        self.free = ~structure.cases[0].held.ravel()
        numbers = np.where(self.free, self.free.cumsum() - 1, -1)[self.freedoms]
        rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None, :])
        self.lower = (columns >= 0) & (rows >= columns)
        self.places = ((rows - columns) * self.free.sum() + columns)[self.lower]
        for source, array in self(values).outputs.items():
            theirs = self.real.outputs[source].values
            assert np.allclose(array.values, theirs, atol=1e-7 * abs(theirs).max()), source

    def matrices(self, stretch, twist, about_y, about_z, shape):
        length, found = self.beams.extent, np.zeros((len(self.groups), 12, 12))
        for places, size in (([0, 6], stretch), ([3, 9], twist)):
            found[np.ix_(range(len(found)), places, places)] = (size / length)[:, None, None] * STRETCH
        for places, size, sign in (([2, 4, 8, 10], about_y, -1), ([1, 5, 7, 11], about_z, 1)):
            arms = np.where([0, 1, 0, 1], sign * length[:, None], 1)
            block = (size / length)[:, None, None] * shape * arms[:, :, None] * arms[:, None]
            found[np.ix_(range(len(found)), places, places)] = block
        return found

    def solve(self, matrices, loads):
        count, entries = self.free.sum(), (self.turn.mT @ matrices @ self.turn)[self.lower]
        band = np.bincount(self.places, entries, (self.places.max() // count + 1) * count).reshape(-1, count)
        moves = np.zeros(loads.shape)
        moves[:, self.free] = solveh_banded(band, loads[:, self.free].T, lower=True, check_finite=False).T
        return moves

    def __call__(self, values):
        beams, length = self.beams, self.beams.extent
        rows = [values[name][place] for name, place in self.groups]
        area, strong, weak, torsion = (
            np.array([row[key] for row in rows]) for key in ("A", "Iy", "Iz", "It")
        )
        modulus, poisson, density = beams.material[0, :3]
        rigidities = area, torsion / (2 + 2 * poisson), weak / length**2, strong / length**2
        elastic = modulus * self.matrices(*rigidities, BENDING)
        bowing = self.matrices(1, (weak + strong) / area, 1, 1, BOWING)
        spread = beams.loads[..., FORCE] + beams.loads[..., ACCELERATION] * (density * area)[:, None, None]
        half = np.einsum("eij,ecj->cei", beams._axes, spread) * length[:, None] / 2
        couple = np.cross([1, 0, 0], half) * length[:, None] / 6
        fixed, loads = np.concatenate([half, couple, half, -couple], axis=-1), self.nodal.copy()
        for own, ends in zip(loads, np.einsum("eji,cej->cei", self.turn, fixed), strict=True):
            np.add.at(own, self.freedoms, ends)

        def local(moves):
            ends = np.einsum("eij,cej->cei", self.turn, moves[:, self.freedoms])
            return ends, ((ends[..., 6] - ends[..., 0]) * modulus * area / length)[..., None, None]

        try:
            pairs = zip(local(self.solve(elastic, loads))[1], loads, strict=True)
            moves = np.concatenate([self.solve(elastic + axial * bowing, own[None]) for axial, own in pairs])
        except LinAlgError:
            return Simulation(failure="the frame buckles")
        ends, axial = local(moves)
        forces = ((elastic + axial * bowing) @ ends[..., None])[..., 0] - fixed
        sources = self.formulation.sources
        layout = self.real.outputs[sources["member_layout"]].values.copy()
        layout[:, 6:9] = np.column_stack([area, strong, weak])
        found = {
            "mass": density * area @ length,
            "outer_x": moves.reshape(len(moves), -1, 6)[..., :3],
            "member_force": (forces * np.repeat([-1, 1], 6)).reshape(len(moves), -1, 6),
            "member_layout": layout,
        }
        outputs = {sources[n]: Labelled(v, self.real.outputs[sources[n]].axes) for n, v in found.items()}
        outputs |= {sources[n]: outputs[sources["outer_x"]] for n in ("inner_x", "outer_z", "inner_z")}
        return replace(self.real, outputs=outputs, seconds=0.0)
