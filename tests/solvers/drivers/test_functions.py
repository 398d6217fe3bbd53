"""A driver is asked for its own functions, in its own order."""

import pytest
import yaml
from toy import codes, needs_sh

from apopt.problem.errors import InputError

pytestmark = needs_sh
BY_PLACE = """#!/bin/sh
awk '/ASV/ {n++; print 10 * n, substr($2, 7); if ($1 == 3) print "[", n, "-1 ]"}' $1 > $2
"""


def check(toy, outputs, script=BY_PLACE, adapter="dakota", **keys):
    toy.write("driver", script)
    outputs = {name: {"from": "response", **own} for name, own in outputs.items()}
    simulator = {"adapter": adapter, "executable": "driver", **keys}
    study = {"variables": {"x": {"bounds": [1, 2], "size": 2}}, "simulator": simulator, "outputs": outputs}
    toy.write(
        "s.yaml",
        yaml.safe_dump(study | {"minimize": " + ".join(f"sum({n})" for n in outputs)}, sort_keys=False),
    )
    return toy.check()


@pytest.mark.parametrize(
    ("outputs", "responses", "asked"),
    [
        ({"b": {"position": 2}, "a": {"position": 1}}, None, "a b"),
        ({"c": {"position": 3}, "again": {"position": 3}}, None, "response_fn_1 response_fn_2 c"),
        ({"g": {"first": 2, "last": 3}, "f": {"label": "cost"}}, None, "cost g_1 g_2"),
        ({"g": {"position": [3, 1]}, "f": {"position": 2}}, None, "g_2 f g_1"),
        ({"f": {"position": 1, "count": 3}, "g": {"first": 2}}, None, "f g_1 g_2"),
        ({"z": {"position": -1}}, 2, "response_fn_1 z"),
        ({"s": {"label": "sag"}}, ["mass", "stress", "sag"], "mass stress sag"),
    ],
)
def test_the_function_list(toy, outputs, responses, asked):
    checked = check(toy, outputs, responses=responses)
    assert checked.evaluation.feasible
    words = (checked.folder / "params.in").read_text().split()
    assert " ".join(word.split(":")[1] for word in words if word.startswith("ASV")) == asked


@pytest.mark.parametrize("rest", [{"first": 2}, {"position": -1}, {}])
def test_a_number_of_responses_that_nobody_gave_is_not_guessed(toy, rest):
    outputs = {"f": {"position": 1}, "g": rest}
    assert "may have more" in check(toy, outputs).evaluation.failure
    assert check(toy, outputs, "#!/bin/sh\necho 1 2 3 > $2\n").evaluation.feasible


@pytest.mark.parametrize(
    ("output", "responses", "words"),
    [
        ({"position": 3}, 2, "takes value 3, but the driver has 2"),
        ({"label": "sagg"}, ["sag"], "Did you mean 'sag'"),
    ],
)
def test_outputs_that_do_not_fit_the_responses(toy, output, responses, words):
    with pytest.raises(InputError, match=rf"simulator\.responses: .*{words}"):
        check(toy, {"f": output}, responses=responses)


def test_gradients_are_asked_for_and_read(toy):
    checked = check(toy, {"f": {"position": 1}, "g": {"position": 2, "slopes": {"gradient": True}}})
    assert checked.evaluation.objectives == (30,)
    assert checked.formulation.output("g.slopes", checked.simulation).values.tolist() == [2, -1]


@pytest.mark.parametrize(
    ("printed", "output", "total", "caveats"),
    [
        (r"1 2\n4", {"position": -1}, 2, ["unread-responses"]),
        (r"1 2\n4", {"position": -1, "count": 2}, 2, []),
        (r"1 2\n4", {"position": 2}, 2, []),
        (r"1 2\n4", {"count": 3}, 7, []),
        (r"1\n2\n4", {"first": 2}, 6, []),
    ],
)
def test_a_black_box_s_later_lines(toy, printed, output, total, caveats):
    checked = check(toy, {"c": output}, f"#!/bin/sh\nprintf '{printed}\\n'\n", adapter="nomad")
    assert (checked.evaluation.objectives, codes(checked)) == ((total,), caveats)
