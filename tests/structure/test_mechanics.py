"""Measures, balance and buckling estimates against closed forms."""

import numpy as np
import pytest
from pytest import approx

from apopt.structure import balance, shapes, stability

SIZES = {"line": 2, "triangle": 1 / 2, "quad": 4, "tetra": 1 / 6, "wedge": 1, "hexahedron": 8}
QUADRATIC = ["line3", "triangle6", "quad8", "tetra10", "wedge15", "hexahedron20"]


def placed(name):
    nodes = shapes.shape(name).nodes
    return np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])))[None]


@pytest.mark.parametrize("name", [*SIZES, *QUADRATIC])
def test_an_element_keeps_its_measure_when_turned_and_moved(name):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    assert shapes.measures(name, placed(name) @ turn + 7) == approx([SIZES[shapes.linear(name)]])


def test_a_pressure_divides_among_the_nodes_as_the_textbook_has_it():
    assert shapes.normal_shares("quad8", placed("quad8"))[0, :, 2] == approx([-1 / 3] * 4 + [4 / 3] * 4)
    assert shapes.shares("triangle6", placed("triangle6"))[0] == approx([0] * 3 + [1 / 6] * 3)


def test_a_revolved_square_is_a_ring():
    assert shapes.measures("quad", placed("quad") + 10, revolved=True) == approx([2 * np.pi * 10 * 4])


def test_a_lost_moment_is_out_of_balance():
    points, loads = np.array([[0.0, 0, 0], [2, 0, 0]]), np.array([[0.0, 0, 0], [0, 5, 0]])
    reactions = np.array([[0.0, -5, 0, 0, 0, -10], [0] * 6])
    assert balance.imbalance("case 1", points, loads, reactions, "") is None
    assert "moment about z" in balance.imbalance("case 1", points, loads, reactions[:, :3], "").message
    assert balance.imbalance("case 1", points, loads, reactions[:, :3], "", components=3) is None


def test_members_run_between_supports_and_joints():
    points = np.array([[0.0, 0, 0], [1, 0, 0], [2, 0, 0], [5, 0, 0], [2, 4, 0]])
    ends = np.array([[0, 1], [1, 2], [2, 3], [2, 4]])
    assert stability.member_lengths(points, ends, np.arange(5) == 0) == approx([2, 2, 3, 4])


def test_an_outstand_spans_twice_its_width():
    section = [(0, 3), (0, 0), (1, 0), (2, 0)]
    points = np.array([(x, y, z) for x in range(6) for y, z in section], float)
    quads = np.array(
        [[4 * i + j, 4 * i + j + 1, 4 * i + j + 5, 4 * i + j + 4] for i in range(5) for j in range(3)]
    )
    assert stability.plate_spans(points, [quads], np.zeros(24, bool)) == approx([6, 4, 4] * 5)
