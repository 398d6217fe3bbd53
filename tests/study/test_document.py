"""YAML as engineers type it and as editors save it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apopt import InputError
from apopt.study.document import Document, flow_value
from apopt.study.schema import seconds


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("é a") / "s.yaml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return Document(path).data

    return read


def test_numbers_and_words_are_what_an_engineer_means(read):
    data = read("a: 2.1e11\nb: 1e-3\nc: 010\nno: on\nd: 1:30\ne: '5'\nf: 1.0D+03\ng: 2024-01-02")
    assert data == {
        "a": 2.1e11,
        "b": 0.001,
        "c": 10,
        "no": "on",
        "d": "1:30",
        "e": "5",
        "f": 1000.0,
        "g": "2024-01-02",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_and_line_end(read, encoding, end):
    assert read(f"name: träger{end}unit: mm²{end}", encoding) == {"name": "träger", "unit": "mm²"}


def test_no_break_spaces_from_a_web_page(read):
    assert read("a:\n\xa0\xa0b:\xa0[1,\xa02]") == {"a": {"b": [1, 2]}}


def test_aliases_and_merges(read):
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000,
        "a: &a [*a]",
        "a0: &a0 [1, 1]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(30)),
        "a: " + "x" * 2_000_001,
    ],
    ids=["nesting", "cycle", "aliases", "size"],
)
def test_past_a_limit_it_is_refused(read, text):
    with pytest.raises(InputError, match="limit of"):
        read(text)


def test_python_tags_are_refused(read):
    with pytest.raises(InputError, match="not supported"):
        read("a: !!python/object/apply:os.getcwd []")


@given(st.text("ab1 :-,[]{}&*!|>'\"#\n\t?%<", max_size=30))
def test_any_text_is_read_or_refused(read, text):
    try:
        assert isinstance(read(text), dict)
    except InputError as error:
        assert "s.yaml" in str(error)


def test_values_on_a_command_line():
    assert [flow_value(text) for text in ("1e3", "S355", "[1, 2.5]")] == [1000.0, "S355", [1, 2.5]]


def test_lengths_of_time():
    assert [seconds(t) for t in (5, "10min", "1h30min", "1.5 h", "2d", "1:00:30")] == [
        5,
        600,
        5400,
        5400,
        172800,
        3630,
    ]
