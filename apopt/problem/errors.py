"""Errors that are the user's to mend, and so are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A bad study, file or argument. The message names the file, the place and the cure."""


class RunError(RuntimeError):
    """The machine stopped a run, as with a full disk. Nothing is lost, and it can be resumed."""


class ReadError(Exception):
    """An output is missing, partial or unreadable. The message is the failed evaluation's reason."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "There are none to choose from."
    return "Choose from: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else ".")
