"""Text as people and programs save it: any usual encoding, any line ends."""

import codecs
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.text.limits import TEXT_BYTES, check_size

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # Ahead of UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(data: bytes) -> tuple[str, str]:
    """The text, less any byte-order mark, and the name of its encoding. Line ends are left alone."""
    if encoding := _declared(data) or _unmarked_utf16(data):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError as error:
            name = encoding.removesuffix("-sig").upper()
            raise InputError(
                f"it starts as {name} text but is damaged at byte {error.start}. Save it again as UTF-8"
            ) from None
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"  # It has the five bytes that Windows-1252 leaves out.


def encode_like(original: bytes, text: str) -> bytes:
    """Text in the encoding of `original`, with the same byte-order mark and byte order."""
    encoding = decode(original)[1]
    for mark, big_endian in ((codecs.BOM_UTF32_BE, "utf-32-be"), (codecs.BOM_UTF16_BE, "utf-16-be")):
        if original.startswith(mark):
            return mark + text.encode(big_endian)
    return text.encode(encoding)


def read_text(path: Path | str, limit: int = TEXT_BYTES) -> str:
    """A file's text, with every line ending in a newline alone. `limit` is the most bytes allowed."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        check_size(path, limit)
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    try:
        text, encoding = decode(data)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if encoding in ("cp1252", "latin-1"):  # Keep whatever is UTF-8, as in a file edited on two systems.
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")  # A doubled mark; DOS's end-of-file character.


def _declared(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    head = data[:4096]
    even, odd, pairs = head[0::2].count(0), head[1::2].count(0), len(head) // 2
    if odd > pairs / 2 and even <= pairs / 10:
        return "utf-16-le"
    if even > pairs / 2 and odd <= pairs / 10 and pairs:
        return "utf-16-be"
    return None
