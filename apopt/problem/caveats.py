"""What qualifies a verdict: a number that may be unsafe, or a way to fail that no limit covers."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

MEMBER_BUCKLING, PLATE_BUCKLING = "member-buckling", "plate-buckling"
"""The codes of caveats that lapse in a study that has a limit on such buckling."""
EVERY_CODE = "every code"
"""What the search's model accepts, in a study whose verdict is the verifying model's."""


@dataclass(frozen=True)
class Caveat:
    code: str
    """Lower-case words with hyphens, by which a study can `accept` it. A released code never changes."""
    message: str
    """What is in doubt, where, and the cure."""
    refusal: bool = False
    """A number in use is known to be wrong. Unless the study accepts the code, no design passes on it."""
    bears_on: tuple[str, ...] = ()
    """Quantities such as `von_mises`, or outputs' sources. It applies if one is in use, or none is given."""

    @property
    def refused(self) -> str:
        """The words of the error."""
        return f"{self.message}\nTo run with this as a caveat, add `accept: [{self.code}]` to the study"

    def as_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


def first_refusal(caveats: Iterable[Caveat], accepted: Collection[str]) -> Caveat | None:
    refusals = (caveat for caveat in caveats if caveat.refusal and EVERY_CODE not in accepted)
    return next((caveat for caveat in refusals if caveat.code not in accepted), None)


def listed(*groups: Iterable[Caveat]) -> list[dict[str, str]]:
    """As results give them, once each."""
    return list({(c.code, c.message): c.as_json() for group in groups for c in group}.values())
