import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import read_file, saved

from apopt.problem.errors import InputError, ReadError
from apopt.text.encoding import decode, encode_like, read_text
from apopt.text.limits import PARSED_BYTES, TEXT_BYTES

TEXT = "Träger 20 °C €\nmass = 1.5\n"
SAVED_AS = {
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252")},
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")},
    "utf-32": lambda text: text.encode("utf-32"),
    "marked utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
}


@pytest.mark.parametrize("encoding", SAVED_AS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    data = SAVED_AS[encoding](TEXT.replace("\n", line_end))
    assert read_text(saved(tmp_path, data)) == TEXT
    assert encode_like(data, decode(data)[0]) == data


@given(st.binary(max_size=40))
def test_decoding_loses_no_byte(data):
    try:
        text = decode(data)[0]
    except InputError:
        return
    assert encode_like(data, text) == data


def test_a_file_edited_on_two_systems(tmp_path):
    assert read_text(saved(tmp_path, "é".encode() + " à".encode("cp1252"))) == "é à"


def test_refusals_name_the_file(tmp_path):
    with pytest.raises(InputError, match=r"out\.txt: it starts as UTF-16 text but is damaged"):
        read_text(saved(tmp_path, TEXT.encode("utf-16")[:-1]))
    with pytest.raises(InputError, match="absent does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("limit", "keys"),
    [(PARSED_BYTES, {"key": "a"}), (PARSED_BYTES, {"column": "a"}), (TEXT_BYTES, {"regex": "(a)"})],
)
def test_an_oversized_result_is_refused_unread(tmp_path, limit, keys):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limit + 1)
    with pytest.raises(ReadError, match="over the limit"):
        read_file(tmp_path / "huge", **keys)


def test_a_result_whose_name_differs_in_case(tmp_path):
    if saved(tmp_path, "1").with_name("OUT.txt").exists():
        pytest.skip("this file system ignores case")
    with pytest.raises(ReadError, match=r"OUT\.txt was not written, though out\.txt was"):
        read_file(tmp_path / "OUT.txt", key=".")
