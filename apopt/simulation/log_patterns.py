"""What a solver's own words say about its run."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path, PurePosixPath

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.simulation import work_folder
from apopt.text.encoding import decode, read_text

LOGS = ("stdout", "stderr")
_TAIL_BYTES = 4000
_MOST_WARNINGS = 20


class Pattern:
    def __init__(self, pattern: str, file: str | None, reason: str | None, optional: bool = False) -> None:
        self.file, self.reason, self.optional = file, reason, optional
        try:
            self.regex = re.compile(pattern, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(
                f"not a regular expression ({error}). Put \\ before a literal * ( [ or ?"
            ) from None

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if self.file else LOGS


class Logs:
    """The files of a work folder as text. `given` are those that the solver left as it got them."""

    def __init__(self, folder: Path, given: Collection[str] = ()) -> None:
        self.folder, self._given = folder, given
        self._texts: dict[str, str] = {}

    def names(self, name: str) -> list[str]:
        """The files that a name stands for, which may have * or ?."""
        return work_folder.matching(self.folder, name, self._given)

    def matches(self, sign: Pattern) -> Iterator[tuple[str, re.Match[str]]]:
        for name in sign.files:
            for file in self._present(name):
                yield from ((file, match) for match in sign.regex.finditer(self.text(file)))

    def text(self, file: str) -> str:
        if file not in self._texts:
            self._texts[file] = read_text(self.folder / file)
        return self._texts[file]

    def lacks(self, name: str) -> bool:
        return not self._present(name)

    def beside(self, name: str) -> list[str]:
        """What the solver wrote in the folder where this file would be."""
        return self.names((PurePosixPath(name).parent / "*").as_posix())

    def _present(self, name: str) -> list[str]:
        """A study from Windows may spell a file in a case that only Windows overlooks."""
        found = [file for file in self.names(name) if (self.folder / file).is_file()]
        return found or [file for file in self.beside(name) if fnmatchcase(file.casefold(), name.casefold())]


@dataclass(frozen=True)
class LogPatterns:
    fail_if: tuple[Pattern, ...]
    require: tuple[Pattern, ...]
    warn_if: tuple[Pattern, ...]
    retry_if: tuple[Pattern, ...] = ()

    def failure(self, logs: Logs) -> str | None:
        """The first sign of failure that is there."""
        return _first(self.fail_if, logs)

    def reason_to_wait(self, logs: Logs) -> str | None:
        with suppress(InputError):
            return _first(self.retry_if, logs)
        return None

    def missing_success(self, logs: Logs) -> str | None:
        """The first sign of success that is not there."""
        for sign in self.require:
            if not any(logs.matches(sign)):
                return sign.reason or f"'{sign.regex.pattern}' is not in {' or '.join(sign.files)}"
        return None

    def warnings(self, logs: Logs) -> list[str]:
        found: dict[str, None] = {}
        for sign in self.warn_if:
            for _, match in islice(logs.matches(sign), 1000):
                found[f"{sign.reason}: {_line(match)}" if sign.reason else _line(match)] = None
        return list(found)[:_MOST_WARNINGS]

    def blind_spots(self, logs: Logs) -> Iterator[Caveat]:
        """For each `fail_if` whose file is not there. If a file of a like name has the sign, a refusal."""
        for sign in self.fail_if:
            if not sign.file or sign.optional or not logs.lacks(sign.file):
                continue
            words = f"fail_if looks for '{sign.regex.pattern}' in {sign.file}, which was not written"
            alike = get_close_matches(sign.file, logs.beside(sign.file), cutoff=0.7)
            for file in alike:
                with suppress(InputError):
                    if match := sign.regex.search(logs.text(file)):
                        said = f"{words}. But {file} says: {_line(match)}. Correct the name"
                        yield Caveat("unwritten-log", said, refusal=True)
            cure = f"Did you mean {alike[0]}?" if alike else "Correct the name."
            yield Caveat(
                "unwritten-log",
                f"{words}, so a failure may have gone unseen. {cure} If the solver writes that file only "
                "when something is wrong, add `optional: true` to the pattern",
            )


def _first(signs: tuple[Pattern, ...], logs: Logs) -> str | None:
    for sign in signs:
        for file, match in logs.matches(sign):
            said = f"{file} says: {_line(match)}"
            return f"{sign.reason} ({said})" if sign.reason else said
    return None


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


def _line(match: re.Match[str]) -> str:
    """The lines of a match, with the deeper-indented lines that continue them."""
    text = match.string
    start = max(text.rfind("\n", 0, match.start()) + 1, match.start() - 100)
    spanned = 1 + text.count("\n", match.start(), min(match.end() - 1, start + 600))
    lines = text[start : start + 600].split("\n")
    first, words, rest = lines[0], lines[:spanned], lines[spanned:]
    for line in rest[:3]:
        if len(line) - len(line.lstrip()) <= len(first) - len(first.lstrip()) or not line.strip():
            break
        words.append(line)
    return " ".join(" ".join(words).split())[:300]
