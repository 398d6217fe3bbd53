"""G1 to G11 as minimizations. Each returns f and fills `c`: first g (<= 0 holds), then h (= 0 holds)."""

from math import cos, pi, sin, sqrt

from apopt.problem.space import Vector
from apopt.search.compilable import compilable


@compilable
def g1(x: Vector, c: Vector) -> float:
    c[0] = 2 * x[0] + 2 * x[1] + x[9] + x[10] - 10
    c[1] = 2 * x[0] + 2 * x[2] + x[9] + x[11] - 10
    c[2] = 2 * x[1] + 2 * x[2] + x[10] + x[11] - 10
    for i in range(3):
        c[3 + i] = -8 * x[i] + x[9 + i]
        c[6 + i] = -2 * x[3 + 2 * i] - x[4 + 2 * i] + x[9 + i]
    f = 0.0
    for i in range(13):
        f += 5 * x[i] * (1 - x[i]) if i < 4 else -x[i]
    return f


@compilable
def g2(x: Vector, c: Vector) -> float:
    fourths, squares, weighted, product, total = 0.0, 1.0, 0.0, 1.0, 0.0
    for i in range(20):
        square = cos(x[i]) ** 2
        fourths += square * square
        squares *= square
        weighted += (i + 1) * x[i] * x[i]
        product *= x[i]
        total += x[i]
    c[0] = 0.75 - product
    c[1] = total - 150
    # The objective has a pole at the origin, which is infeasible.
    return -abs(fourths - 2 * squares) / sqrt(weighted) if weighted > 0 else 0.0


@compilable
def g3(x: Vector, c: Vector) -> float:
    product, squares = 1.0, 0.0
    for i in range(10):
        product *= x[i]
        squares += x[i] * x[i]
    c[0] = squares - 1
    return -1e5 * product


@compilable
def g4(x: Vector, c: Vector) -> float:
    u = 85.334407 + 0.0056858 * x[1] * x[4] + 0.0006262 * x[0] * x[3] - 0.0022053 * x[2] * x[4]
    v = 80.51249 + 0.0071317 * x[1] * x[4] + 0.0029955 * x[0] * x[1] + 0.0021813 * x[2] ** 2
    w = 9.300961 + 0.0047026 * x[2] * x[4] + 0.0012547 * x[0] * x[2] + 0.0019085 * x[2] * x[3]
    c[0], c[1] = u - 92, -u
    c[2], c[3] = v - 110, 90 - v
    c[4], c[5] = w - 25, 20 - w
    return 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141


@compilable
def g5(x: Vector, c: Vector) -> float:
    c[0] = x[2] - x[3] - 0.55
    c[1] = x[3] - x[2] - 0.55
    c[2] = 1000 * sin(-x[2] - 0.25) + 1000 * sin(-x[3] - 0.25) + 894.8 - x[0]
    c[3] = 1000 * sin(x[2] - 0.25) + 1000 * sin(x[2] - x[3] - 0.25) + 894.8 - x[1]
    c[4] = 1000 * sin(x[3] - 0.25) + 1000 * sin(x[3] - x[2] - 0.25) + 1294.8
    return 3 * x[0] + 1e-6 * x[0] ** 2 * x[0] + 2 * x[1] + 2e-6 / 3 * x[1] ** 2 * x[1]


@compilable
def g6(x: Vector, c: Vector) -> float:
    c[0] = 100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2
    c[1] = (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81
    a, b = x[0] - 10, x[1] - 20
    return a * a * a + b * b * b


@compilable
def g7(x: Vector, c: Vector) -> float:
    c[0] = 4 * x[0] + 5 * x[1] - 3 * x[6] + 9 * x[7] - 105
    c[1] = 10 * x[0] - 8 * x[1] - 17 * x[6] + 2 * x[7]
    c[2] = -8 * x[0] + 2 * x[1] + 5 * x[8] - 2 * x[9] - 12
    c[3] = 3 * (x[0] - 2) ** 2 + 4 * (x[1] - 3) ** 2 + 2 * x[2] ** 2 - 7 * x[3] - 120
    c[4] = 5 * x[0] ** 2 + 8 * x[1] + (x[2] - 6) ** 2 - 2 * x[3] - 40
    c[5] = x[0] ** 2 + 2 * (x[1] - 2) ** 2 - 2 * x[0] * x[1] + 14 * x[4] - 6 * x[5]
    c[6] = 0.5 * (x[0] - 8) ** 2 + 2 * (x[1] - 4) ** 2 + 3 * x[4] ** 2 - x[5] - 30
    c[7] = -3 * x[0] + 6 * x[1] + 12 * (x[8] - 8) ** 2 - 7 * x[9]
    f = x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 14 * x[0] - 16 * x[1] + 45
    f += (x[2] - 10) ** 2 + 4 * (x[3] - 5) ** 2 + (x[4] - 3) ** 2 + 2 * (x[5] - 1) ** 2
    return f + 5 * x[6] ** 2 + 7 * (x[7] - 11) ** 2 + 2 * (x[8] - 10) ** 2 + (x[9] - 7) ** 2


@compilable
def g8(x: Vector, c: Vector) -> float:
    c[0] = x[0] ** 2 - x[1] + 1
    c[1] = 1 - x[0] + (x[1] - 4) ** 2
    # On the lower bounds the quotients are 0 / 0; their limit along the edge stands in.
    first = sin(2 * pi * x[0]) / x[0] if x[0] > 0 else 2 * pi
    second = sin(2 * pi * x[1]) / (x[0] + x[1]) if x[0] + x[1] > 0 else 2 * pi
    return -first * first * first * second


@compilable
def g9(x: Vector, c: Vector) -> float:
    c[0] = 2 * x[0] ** 2 + 3 * (x[1] ** 2) ** 2 + x[2] + 4 * x[3] ** 2 + 5 * x[4] - 127
    c[1] = 7 * x[0] + 3 * x[1] + 10 * x[2] ** 2 + x[3] - x[4] - 282
    c[2] = 23 * x[0] + x[1] ** 2 + 6 * x[5] ** 2 - 8 * x[6] - 196
    c[3] = 4 * x[0] ** 2 + x[1] ** 2 - 3 * x[0] * x[1] + 2 * x[2] ** 2 + 5 * x[5] - 11 * x[6]
    f = (x[0] - 10) ** 2 + 5 * (x[1] - 12) ** 2 + (x[2] ** 2) ** 2 + 3 * (x[3] - 11) ** 2
    f += 10 * (x[4] ** 2 * x[4]) ** 2 + 7 * x[5] ** 2 + (x[6] ** 2) ** 2
    return f - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6]


@compilable
def g10(x: Vector, c: Vector) -> float:
    c[0] = 0.0025 * (x[3] + x[5]) - 1
    c[1] = 0.0025 * (x[4] + x[6] - x[3]) - 1
    c[2] = 0.01 * (x[7] - x[4]) - 1
    c[3] = -x[0] * x[5] + 833.33252 * x[3] + 100 * x[0] - 83333.333
    c[4] = -x[1] * x[6] + 1250 * x[4] + x[1] * x[3] - 1250 * x[3]
    c[5] = -x[2] * x[7] + 1250000 + x[2] * x[4] - 2500 * x[4]
    return x[0] + x[1] + x[2]


@compilable
def g11(x: Vector, c: Vector) -> float:
    c[0] = x[1] - x[0] ** 2
    return x[0] ** 2 + (x[1] - 1) ** 2
