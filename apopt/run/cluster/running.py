"""A Dask cluster that the user runs. apopt is one more client of it, and leaves it up."""

import json
import os
import pkgutil
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import dask
from distributed import Client

import apopt
from apopt.problem.errors import InputError
from apopt.study.load import Study

_DASK_TIMEOUT, _TIMEOUT = "30s", "10s"


class RunningCluster:
    threads: int | None = None

    def __init__(self, address: str, study: Study) -> None:
        self._address = _address_in(Path(address)) if os.path.isfile(address) else address.strip()
        self.size = study.search.workers if "workers" in study.search.model_fields_set else None
        self._client: Client | None = None
        if ":" not in self._address:
            raise InputError(
                f"--scheduler {address}: give an address such as tcp://node1:8786, or a Dask scheduler file"
            )

    async def connect(self) -> Client:
        patience = dask.config.get("distributed.comm.timeouts.connect")
        try:
            self._client = client = Client(
                self._address,
                asynchronous=True,
                set_as_default=False,
                name="apopt",
                timeout=_TIMEOUT if patience == _DASK_TIMEOUT else patience,
            )
            await client
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self._address} ({error.__cause__ or error}). "
                "Check the address, and that `dask scheduler` is running there"
            ) from None
        if fault := await version_fault(client.run_on_scheduler):
            raise InputError(f"the scheduler at {self._address} cannot be used: {fault}")
        return client

    async def tend(self) -> None:
        pass

    async def close(self) -> None:
        if self._client:
            await self._client.close()


async def version_fault(call: Callable[..., Awaitable[Any]]) -> str | None:
    """`call` runs a function in another process, which needs only the standard library to answer."""
    cure = f"Install apopt {apopt.__version__} in the Python that runs Dask there, and restart it"
    try:
        version = await call(pkgutil.resolve_name, "apopt:__version__")
    except (ImportError, AttributeError):
        return f"apopt is not installed there. {cure}"
    return None if version == apopt.__version__ else f"it has apopt {version}. {cure}"


def _address_in(file: Path) -> str:
    try:
        return str(json.loads(file.read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{file} was not written by `dask scheduler --scheduler-file`") from None
