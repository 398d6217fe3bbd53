import codecs
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apopt import InputError
from apopt.simulation.command import Command
from apopt.simulation.formats import number_format
from apopt.simulation.template import FileTemplate, Style, Template

STYLE = Style(number_format(None))
SCOPE = {"t": 0.1 + 0.2, "n": 3, "A": [1.0, 2.5], "grade": "S 'x'", "col": {"name": "IPE 80", "Iy": 8e-7}}


def render(text, style=STYLE):
    return Template(text, style, SCOPE).render(SCOPE)


@pytest.fixture(scope="module")
def render_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "deck.inp"

    def render_file(content):
        path.write_bytes(content)
        return FileTemplate(path, STYLE, SCOPE).render(SCOPE)

    return render_file


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{ t }} {{ n }} {{ A }} {{ col }} {{ col.iy }}", "0.3 3 [1.0, 2.5] IPE 80 8.0e-07"),
        ("{{ t | field8 }}{{ A | field8 }}{{ n | field8 }}", "     0.3      1.     2.5      3."),
        (
            "{{ t | fmt('%6.2f') }}|{{ '%.1e' | format(t) }}|{{ '%d:%s' % (n, col) }}",
            "  0.30|3.0e-01|3:IPE 80",
        ),
        (
            "{{ (A * 2) | join(' ') }} {{ sqrt(n + 1) }} {{ -t }} {{ max(A) }} {{ 2 ** n }}",
            "2.0 5.0 2.0 -0.3 2.5 8",
        ),
        ("{% for a in A %}{{ loop.index }}={{ a }};{% endfor %}", "1=1.0;2=2.5;"),
        ("{% set w = n * 2 %}{% if w > 5 %}{{ range(w)[-1] }}{% endif %}", "5"),
        ("${#list} {# kept #} {% raw %}{{ t }}{% endraw %}\n", "${#list} {# kept #} {{ t }}\n"),
    ],
)
def test_placeholders(text, expected):
    assert render(text) == expected


def test_other_delimiters_leave_braces_alone():
    style = Style(number_format("%.3e"), "<<", ">>")
    assert render("{{a}} {% b %} << t >><<% if n %>>!<<% endif %>>", style) == "{{a}} {% b %} 3.000e-01!"


PIECES = [b"\r\n", b"\xc3\xa9", *(bytes([byte]) for byte in b"\r\n\t \x0c\x85\x81\xe9a}#\\'")]
BYTES = st.lists(st.sampled_from(PIECES)).map(b"".join)


@given(BYTES, BYTES, st.sampled_from([b"", codecs.BOM_UTF8]))
def test_every_other_byte_stays(render_file, before, after, mark):
    if mark:
        before, after = (part.decode("latin-1").encode() for part in (before, after))
    assert render_file(mark + before + b"{{ t }}" + after) == mark + before + b"0.3" + after


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_stays(render_file, encoding):
    assert render_file("\ufeffé\r\n{{ n }}\n".encode(encoding)) == "\ufeffé\r\n3\n".encode(encoding)


@pytest.mark.parametrize(
    "text",
    [
        "{{ t.__class__ }}",
        "{{ col.items() }}",
        "{{ ''.join }}",
        "{{ cycler }}",
        "{{ lipsum() }}",
        "{{ self }}",
        "{{ range.__globals__ }}",
        "{{ t | attr('real') }}",
        "{% include 'x' %}",
        "{% macro f() %}{% endmacro %}",
        "{% for a in A %}{{ loop.cycle }}{% endfor %}",
        "{{ abs }}",
        "{{ sqrt(-1) }}",
        "{{ 123456789 | field8 }}",
    ],
)
def test_nothing_else_of_python_is_reachable(text):
    with pytest.raises(InputError):
        render(text)


@pytest.mark.parametrize(
    "text",
    [
        "{{ 9 ** (9 ** 9) }}",
        "{{ 'a' * 10 ** 12 }}",
        "{{ range(10 ** 12) }}",
        "{{ '%999999999d' % n }}",
        "{% for i in range(1000) %}{% for j in range(99999) %}{{ x }}{% endfor %}{% endfor %}".replace(
            "{{ x }}", "x" * 9999
        ),
        "{% set a = 3 %}" + "{% set a = a * a %}" * 60 + "{{ a }}",
        "{% set a = 'xxxxxxxx' * 1 %}" + "{% set a = [a, a] | join %}" * 60,
        "{% set a = 'x' %}" + "{% set a = '%s%s' % (a, a) %}" * 60,
        "{{" + "(" * 5000 + "1" + ")" * 5000 + "}}",
    ],
    ids=range(9),
)
def test_a_template_cannot_grow_without_limit(text):
    with pytest.raises(InputError):
        render(text)


TOKENS = [*SCOPE, *"()[]0.-*%,:|", "{{", "}}", "{%", "%}", "'%s'"]
TOKENS += ["field8", "join", "fmt", "round", "if", "for", "in", "range"]


@given(st.lists(st.sampled_from(TOKENS), max_size=7))
def test_any_placeholder_gives_text_or_a_message(tokens):
    try:
        assert isinstance(render("{{ " + " ".join(tokens) + " }}"), str)
    except InputError as error:
        assert str(error)


def test_a_template_can_be_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(Template("{{ n }}", STYLE, ["n"]))).render(SCOPE) == "3"


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("solve {{ grade }} --t={{ t | fmt('%.1f') }}", ["solve", "S 'x'", "--t=0.3"]),
        (r'"C:\Program Files\s.exe" C:\a\b "" ', [r"C:\Program Files\s.exe", r"C:\a\b", ""]),
        (
            """s -c 'a > b; "c"' "{{ col["name"] }} x" $HOME *""",
            ["s", "-c", 'a > b; "c"', "IPE 80 x", "$HOME", "*"],
        ),
        (["s", "a > b", "{{ n }}"], ["s", "a > b", "3"]),
    ],
)
def test_a_command_is_split_first_and_filled_in_afterwards(line, arguments):
    assert Command(line, STYLE, SCOPE).render(SCOPE) == arguments


@pytest.mark.parametrize("line", ["a | b", "a && b", "a <in", "a 2>&1", "a 'b", " "])
def test_a_command_that_needs_a_shell_is_refused(line):
    with pytest.raises(InputError):
        Command(line, STYLE, SCOPE)
