"""What a running cluster and a batch system have in common."""

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from distributed import Client


class Cluster(Protocol):
    size: int | None
    """How many simulations run at once; None to follow the number of workers."""
    threads: int | None
    """The cores of one simulation, where apopt has asked for them."""

    async def connect(self) -> "Client":
        """An asynchronous client. Raises InputError."""

    async def tend(self) -> None:
        """Called several times a second. Raises where no worker is to be expected."""

    async def close(self) -> None:
        """Ends all that `connect` and `tend` started, even if they were cut short."""
