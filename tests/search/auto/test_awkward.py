"""Black boxes that fail at random, give only verdicts, or leave a thin slab between whole numbers."""

import zlib

import numpy as np

import apopt


def solved(evaluate, bounds, target, budget):
    def is_close(result):
        return result.success and result.fun <= target

    return is_close(apopt.minimize(evaluate, bounds, budget=budget, callback=is_close))


def test_random_failures_are_not_taken_for_a_region():
    def evaluate(x):
        return None if zlib.crc32(x.tobytes()) % 4 == 0 else (x.sum(), [np.sum([1, 4, 9, 16] / x) - 1])

    assert solved(evaluate, [(1, 200)] * 4, 100.5, 70)


def test_a_limit_that_is_only_a_verdict_is_followed():
    assert solved(lambda x: (x.sum(), [float(x.prod() < 8)]), [(0.5, 9)] * 3, 6.06, 100)


def test_a_verdict_that_only_heavy_designs_pass_is_found():
    result = apopt.minimize(lambda x: (x.sum(), [float(x.min() < 8.5)]), [(1, 10)] * 7, budget=40)
    assert result.success


def test_whole_teeth_are_found_for_a_tight_ratio():
    def evaluate(teeth):
        a, b, c, d = teeth
        error = b * d / (a * c) / np.e**2 - 1
        return a + b + c + d, [error / 2e-4 - 1, -error / 2e-4 - 1]

    teeth = np.meshgrid(*[np.arange(14, 61)] * 4, sparse=True)
    total, limits = evaluate(teeth)
    fewest = total[np.maximum(*limits) <= 0].min()
    assert solved(evaluate, [apopt.Integer(14, 60)] * 4, 1.03 * fewest, 80)
