"""What a solver's own words say about its run."""

import re
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.text.encoding import decode, read_text

LOGS = ("stdout", "stderr")
_TAIL_BYTES = 4000
_MOST_WARNINGS = 20


class Pattern:
    def __init__(self, pattern: str, file: str | None, reason: str | None) -> None:
        self.file, self.reason = file, reason
        try:
            self.regex = re.compile(pattern, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(
                f"not a regular expression ({error}). Put \\ before a literal * ( [ or ?"
            ) from None

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if self.file else LOGS


@dataclass(frozen=True)
class LogPatterns:
    fail_if: tuple[Pattern, ...]
    require: tuple[Pattern, ...]
    warn_if: tuple[Pattern, ...]

    def failure(self, folder: Path) -> str | None:
        """The first sign of failure that is there."""
        text = cache(partial(_text, folder))
        for sign in self.fail_if:
            for name in sign.files:
                if match := sign.regex.search(text(name)):
                    said = f"{name} says: {_line(match)}"
                    return f"{sign.reason} ({said})" if sign.reason else said
        return None

    def missing_success(self, folder: Path) -> str | None:
        """The first sign of success that is not there."""
        for sign in self.require:
            if not any(sign.regex.search(_text(folder, name)) for name in sign.files):
                return sign.reason or f"'{sign.regex.pattern}' is not in {' or '.join(sign.files)}"
        return None

    def warnings(self, folder: Path) -> list[str]:
        found: dict[str, None] = {}
        for sign in self.warn_if:
            for name in sign.files:
                for match, _ in zip(sign.regex.finditer(_text(folder, name)), range(1000), strict=False):
                    found[f"{sign.reason}: {_line(match)}" if sign.reason else _line(match)] = None
        return list(found)[:_MOST_WARNINGS]


def last_words(folder: Path, lines: int = 12) -> str:
    """The end of what the solver printed."""
    parts = []
    for name in LOGS:
        if tail := [line for line in _tail(folder / name).splitlines() if line.strip()][-lines:]:
            parts += [f"{name}:", *(f"  {line[:300].rstrip()}" for line in tail)]
    return "\n".join(parts)


def telling_line(folder: Path) -> str:
    """The last line that speaks of an error; or else the last line, which is often a mere farewell."""
    lines = [text.strip() for name in LOGS for text in _tail(folder / name).splitlines() if text.strip()]
    errors = [text for text in lines if re.search(r"error|exception|fatal", text, re.IGNORECASE)]
    return (errors or lines or [""])[-1][:200]


def _tail(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - _TAIL_BYTES, 0) // 2 * 2)
            return decode(file.read())[0]
    except (OSError, InputError):
        return ""


def _text(folder: Path, name: str) -> str:
    return read_text(folder / name) if (folder / name).is_file() else ""


def _line(match: re.Match[str]) -> str:
    """The line round a match, with the deeper-indented lines that continue it."""
    text = match.string
    start = max(text.rfind("\n", 0, match.start()) + 1, match.start() - 100)
    first, *rest = text[start : start + 600].split("\n")
    words = [first]
    for line in rest[:3]:
        if len(line) - len(line.lstrip()) <= len(first) - len(first.lstrip()) or not line.strip():
            break
        words.append(line)
    return " ".join(" ".join(words).split())[:300]
