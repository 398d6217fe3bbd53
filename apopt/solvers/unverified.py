"""The caveat of every adapter whose solver has never been run with it."""

from apopt.problem.caveats import Caveat


def unverified(solver: str) -> Caveat:
    return Caveat(
        "unverified-adapter",
        f"this adapter was checked on public result files, and never with {solver} itself. Compare the start "
        "design and the result with your own post-processor",
    )
