import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apopt.problem.errors import InputError
from apopt.solvers.parameter_files import Responses, writer

DAKOTA = """\
                                          5 variables
                      1.500000000000000e+00 cdv_1
                     -2.250000000000000e-07 cdv_2
                                          3 ribs
                                       S235 grade
                      0.000000000000000e+00 E
                                          2 functions
                                          1 ASV_1:mass
                                          1 ASV_2:sag
                                          2 derivative_variables
                                          1 DVV_1:cdv_1
                                          2 DVV_2:cdv_2
                                          0 analysis_components
                                          1 eval_id
                                          0 metadata
"""
ROW = {"name": 'IPE "80" é', "A": 7.64}


def write(format, variables, parameters=None, style="%.17g"):
    return writer(format).text(
        variables, parameters or {}, lambda value: style % value, Responses(("mass", "sag"))
    )


def test_dakota_s_layout():
    assert (
        write("dakota", {"cdv": [1.5, -2.25e-7], "ribs": 3, "grade": "S235"}, {"E": 0.0}, "%.15e") == DAKOTA
    )


def test_json_holds_every_kind_of_value():
    variables = {"t": 2.5, "ribs": 3, "grade": "no", "A": [1.5, 2.0], "beams": [ROW, ROW]}
    parameters = {"linear": True, "loads": [[0, -1.5]]}
    assert json.loads(write("json", variables, parameters)) == variables | parameters


@given(st.floats(-1e30, 1e30), st.sampled_from(["%.17g", "%12.4f", "%#.0f", "%+.3E", "%010.2f"]))
def test_a_number_is_rounded_as_the_study_says(value, style):
    assert json.loads(write("json", {"x": value}, style=style))["x"] == float(style % value)
    assert float(write("nomad", {"x": value}, style=style)) == float(style % value)


def test_catalog_rows_and_text():
    assert write("nomad", {"x": [1.5, 2.5], "beam": ROW, "n": 2}, style="%g") == "1.5 2.5 7.64 2\n"
    assert "7.64 beam_A\n" in write("dakota", {"beam": ROW}, style="%g")
    with pytest.raises(InputError, match="only numbers, and grade is 'S235'"):
        write("nomad", {"grade": "S235"})
