"""A cluster that apopt makes for one run: a scheduler in this process, and jobs that it keeps replaced."""

import asyncio
import itertools
import tempfile
import time
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

from distributed import Client, Scheduler
from distributed.security import Security

from apopt.problem.errors import InputError, RunError
from apopt.run.cluster.job_keys import read_job_keys
from apopt.run.cluster.job_queue import JobQueue
from apopt.run.cluster.job_script import JobScript
from apopt.run.progress import Watcher
from apopt.study.load import Study

_FIRST_LOOK, _LATEST_LOOK = 1.0, 60.0
"""Seconds between questions about a job that has no worker. They double, to spare the batch system."""
_RETRY_SECONDS = 60.0
_MOST_DUDS = 3
"""Jobs in a row that end without a worker, after some have worked, before the run stops."""
_NO_LOG = "It left no log here; 'log_directory' keeps one."


@dataclass
class _Job:
    name: str
    id: str
    has_worked: bool = False
    pause: float = _FIRST_LOOK
    seen: float = field(default_factory=time.monotonic)


class JobCluster:
    def __init__(self, study: Study, watcher: Watcher) -> None:
        self._plan = plan = read_job_keys(study)
        self._document, self._watcher, self._key = study.document, watcher, ("cluster", plan.system)
        with self._document.at(*self._key):
            self._script = JobScript(plan)
        self._queue = JobQueue(plan.system, self._script.kind)
        self.size: int | None = plan.size
        self.threads: int | None = max(self._script.cores // plan.processes, 1)
        self._jobs: list[_Job] = []
        self._names = (f"apopt-{number}-job" for number in itertools.count(1))
        self._duds, self._has_worked, self._next_submission = 0, False, 0.0
        self._submission: asyncio.Future[None] | None = None
        self._logs: Path | None = None
        self._cleanup = AsyncExitStack()

    async def connect(self) -> Client:
        with self._document.at(*self._key):
            self._queue.check()
            self._security = Security.temporary() if self._plan.keys.security else None
            self._scheduler = await self._start_scheduler()
        if not self._script.setting("log_directory"):
            with suppress(OSError):
                logs = tempfile.TemporaryDirectory("", ".apopt-jobs-", self._document.folder, True)
                self._logs = Path(self._cleanup.enter_context(logs))
        client = Client(
            self._scheduler.address, security=self._security, asynchronous=True, set_as_default=False
        )
        self._cleanup.push_async_callback(client.close)
        self._announce()
        return await client

    async def tend(self) -> None:
        names = {
            str(worker.name).partition("-job")[0] + "-job" for worker in self._scheduler.workers.values()
        }
        for job in list(self._jobs):
            if job.name in names:
                self._duds = self._duds if job.has_worked else 0
                job.has_worked = self._has_worked = True
                job.seen, job.pause = time.monotonic(), _FIRST_LOOK
            elif time.monotonic() > job.seen + job.pause:
                await self._look_after(job)
        while len(self._jobs) < self._plan.jobs and time.monotonic() >= self._next_submission:
            self._submission = asyncio.ensure_future(self._submit())
            await asyncio.shield(self._submission)  # A job must never be left without its id on record.

    async def close(self) -> None:
        async with self._cleanup:
            if self._submission:
                await asyncio.gather(self._submission, return_exceptions=True)
            if (ids := [job.id for job in self._jobs]) and (complaint := await self._queue.cancel(ids)):
                self._watcher.warn(f"check that the jobs {', '.join(ids)} have ended: {complaint}")

    async def _start_scheduler(self) -> Scheduler:
        given = self._script.setting("scheduler_options") or {}
        options = {name: value for name, value in dict(given).items() if value is not None}
        if not options.keys() & {"host", "interface"}:
            options["interface"] = self._script.setting("interface")
        options = {"port": 0, "dashboard": "dashboard_address" in options} | options
        options.setdefault("dashboard_address", "127.0.0.1:0")  # Dask serves HTTP even with no dashboard.
        try:
            options |= {"security": self._security, "protocol": "tls" if self._security else "tcp"}
            scheduler = Scheduler(**options)
            self._cleanup.push_async_callback(scheduler.close)
            return await scheduler
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"the scheduler cannot start: {error.__cause__ or error}. "
                "Check 'interface' and 'scheduler_options'"
            ) from None

    def _announce(self) -> None:
        plan, script = self._plan, self._script
        self._watcher.note(
            f"Submitting {plan.jobs} job{'s' * (plan.jobs > 1)} to {plan.system} (cores {script.cores}, "
            f"memory {script.setting('memory')}, walltime {script.walltime}), to simulate "
            f"{min(plan.size, plan.jobs * plan.processes)} at a time."
        )
        if not self._security:
            self._watcher.warn(f"anyone who can reach {self._scheduler.address} can run commands as you.")

    async def _submit(self) -> None:
        name, address = next(self._names), self._scheduler.contact_address or self._scheduler.address
        log = self._logs and self._logs / name
        try:
            script = self._script.text(address, name, self._security, log)
            self._jobs.append(_Job(name, await self._queue.submit(script)))
        except (InputError, OSError) as error:
            if not self._jobs and not self._scheduler.workers:
                raise self._document.error(self._key, str(error)) from None
            if not self._next_submission:  # A limit on one user's jobs, say.
                self._watcher.warn(f"{error}. The run goes on with fewer, and tries again.")
            self._next_submission = time.monotonic() + _RETRY_SECONDS

    async def _look_after(self, job: _Job) -> None:
        """One that has reached its walltime, or was lost, makes room for a new one."""
        job.seen, job.pause = time.monotonic(), max(min(2 * job.pause, _LATEST_LOOK), len(self._jobs))
        if not await self._queue.has_ended(job.id):
            return
        self._jobs.remove(job)
        if job.has_worked:
            return self._watcher.note(f"The job {job.id} has ended, and another takes its place.")
        self._duds += 1
        words = (
            f"the job {job.id} ended before its worker reached {self._scheduler.address}. {self._log(job)}"
        )
        if not self._has_worked and (not self._jobs or self._duds >= self._plan.jobs):
            raise self._document.error(self._key, words)
        if self._duds >= _MOST_DUDS and self._has_worked and not self._scheduler.workers:
            raise RunError(words)
        if self._duds == 1:
            self._watcher.warn(words)
        if self._duds >= _MOST_DUDS or not self._has_worked:
            self._next_submission = time.monotonic() + _RETRY_SECONDS

    def _log(self, job: _Job) -> str:
        if not self._logs:
            folder = self._script.setting("log_directory")
            return f"See its log in {folder}." if folder else _NO_LOG
        with suppress(OSError):
            lines = (self._logs / job.name).read_text(errors="replace").splitlines()[-8:]
            return "\n  ".join(["Its log ends:", *lines]) if lines else "It printed nothing."
        return _NO_LOG
