"""A batch system's commands: submit a job, ask whether it has ended, cancel it."""

import asyncio
import re
import shlex
import shutil
import subprocess
from typing import Any

from apopt.problem.errors import InputError

_PATIENCE_SECONDS = 120
_QUERIES = {
    "slurm": ("squeue -h -o %T -j", r"\A\s*\Z|Invalid job id|COMPLET|CANCELLED|FAILED|TIMEOUT|OUT_OF_MEMORY"),
    "pbs": ("qstat", r"Unknown Job Id|Job has finished|\s[CF]\s+\S+\s*\Z"),
    "sge": ("qstat -j", r"do not exist"),
    "lsf": ("bjobs -noheader -o stat", r"is not found|DONE|EXIT"),
}
"""The command that takes a job's id, and what it prints once the job has ended."""


class JobQueue:
    def __init__(self, system: str, kind: Any) -> None:
        """`kind` is dask-jobqueue's class for this system's jobs."""
        self._kind, (self._query, self._ended) = kind, _QUERIES[system]

    def check(self) -> None:
        for command in (self._kind.submit_command, self._kind.cancel_command):
            if not shutil.which(command):
                raise InputError(
                    f"'{command}' was not found. Run apopt where jobs are submitted, such as a login node"
                )

    async def submit(self, script: str) -> str:
        """The job's id. The script holds the run's key, so it is never written to a file here."""
        ended = await _run([self._kind.submit_command], script)
        if ended.returncode or not (found := re.search(self._kind.job_id_regexp, ended.stdout)):
            raise InputError(f"the job was refused: {' '.join((ended.stderr + ended.stdout).split())}")
        return found["job_id"]

    async def has_ended(self, id: str) -> bool:
        """False too where the batch system does not answer."""
        ended = await _run([*shlex.split(self._query), id])
        return bool(re.search(self._ended, ended.stdout + ended.stderr))

    async def cancel(self, ids: list[str]) -> str | None:
        """What went wrong, if the batch system complained."""
        ended = await _run([self._kind.cancel_command, *ids])
        return (" ".join(ended.stderr.split()) or None) if ended.returncode else None


async def _run(command: list[str], given: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return await asyncio.to_thread(
            subprocess.run,
            command,
            input=given,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
            start_new_session=True,  # Ctrl-C must not cut a submission or a cancellation short.
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
