"""Peers that are programs of their own or need slopes: Dakota, NOMAD and the method of moving asymptotes.

All start where `auto` does, near the middle of the bounds, and aim a little inside the limits.
"""

import contextlib
import tempfile

import numpy as np

from apopt.problem.space import Vector
from benchmarks.calls.peers import Finished, Meter, inequalities

MARGIN = 1e-4
DAKOTA = """
environment output_file 'dakota.out' error_file 'dakota.err' method_pointer 'outer'
method id_method 'outer' surrogate_based_local model_pointer 'surrogate' approx_method_pointer 'inner'
  max_iterations 200 output silent
method id_method 'inner' conmin_mfd max_iterations 100 convergence_tolerance 1e-6 constraint_tolerance 1e-4
  output silent
model id_model 'surrogate' surrogate multipoint tana truth_model_pointer 'truth'
model id_model 'truth' single interface_pointer 'call'
variables continuous_design {size} initial_point {start} lower_bounds {low} upper_bounds {high}
interface id_interface 'call' python analysis_drivers 'call' deactivate restart_file
responses objective_functions 1 nonlinear_inequality_constraints {limits}
  numerical_gradients method_source dakota fd_step_size 1e-3 no_hessians
"""


def _start(meter: Meter) -> Vector:
    space = meter.space
    return space.snap(space.lower + (space.upper - space.lower) * meter.rng.uniform(0.4, 0.6, len(space)))


def dakota(meter: Meter, margin: float = 2e-3) -> None:
    """`surrogate_based_local` on a `multipoint tana` model, with forward differences."""
    from dakota.environment import study

    responses, limits = inequalities(meter)
    vectors = {"start": _start(meter), "low": meter.space.lower, "high": meter.space.upper}
    words = {name: " ".join(map(str, vector)) for name, vector in vectors.items()}
    text = DAKOTA.format(size=len(meter.space), limits=limits, **words)

    def call(asked: dict) -> dict:
        return {"fns": (responses(np.array(asked["cv"])) + margin).tolist()}

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            study(callbacks={"call": call}, input_string=text).execute()
        except RuntimeError:  # It wraps whatever the function raises.
            meter(vectors["start"])
            raise


def nomad(meter: Meter) -> None:
    """Its defaults, with a progressive barrier on every limit."""
    import PyNomad

    (responses, limits), space = inequalities(meter), meter.space

    def call(point) -> int:
        with contextlib.suppress(Finished):
            y = responses(np.array([point.get_coord(i) for i in range(point.size())]))
            point.setBBO(" ".join(map(str, y)).encode())
            return 1
        return 0

    settings = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * limits}",
        f"BB_INPUT_TYPE ( {' '.join('I' if whole else 'R' for whole in space.discrete)} )",
        f"MAX_BB_EVAL {meter.cap}",
        f"SEED {meter.seed}",
        "DISPLAY_DEGREE 0",
    ]
    PyNomad.optimize(call, _start(meter).tolist(), space.lower.tolist(), space.upper.tolist(), settings)


def mma(meter: Meter) -> None:
    """With exact slopes, which cost no calls."""
    from mmapy import mmasub

    (responses, limits), space = inequalities(meter), meter.space
    x = older = oldest = _start(meter)[:, None]
    low, high, ones = space.lower[:, None], space.upper[:, None], np.ones((limits, 1))
    asymptotes, size = (low, high), abs(responses(x[:, 0])[0])
    for iteration in range(1, meter.cap):
        y, slopes = responses(x[:, 0]), meter.problem.slopes(space, x[:, 0])
        objective, entries = slopes.objectives.T / size, slopes.entries
        state = (x, low, high, older, oldest, y[0] / size, objective, y[1:, None] + MARGIN, entries)
        found = mmasub(limits, len(x), iteration, *state, *asymptotes, 1.0, 0 * ones, 1000 * ones, ones)
        x, older, oldest, asymptotes = found[0], x, older, found[-2:]
