"""What a run tells whoever is watching."""

from dataclasses import dataclass

from apopt.store.rows import Record


@dataclass(frozen=True)
class Progress:
    spent: int
    budget: int
    failed: int
    best: Record | None
    verified: int | None = None
    """With `verify`: the verifying simulations so far. `best` is then one of those."""


class Watcher:
    """Hears of a run and does nothing. The terminal's display is a subclass."""

    def note(self, words: str) -> None:
        """Something that the user should know."""

    def warn(self, words: str) -> None:
        """Something that may be a mistake."""

    def update(self, progress: Progress) -> None:
        """Called after each evaluation, and now and then between them."""
