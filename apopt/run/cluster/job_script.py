"""The script of one job. dask-jobqueue writes it, from the study's keys over the site's own settings."""

import math
import re
import shlex
import sys
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask
from distributed.security import Security

from apopt.problem.errors import InputError
from apopt.run.cluster.job_keys import JobPlan
from apopt.study.schema import seconds

# On import, dask-jobqueue makes Ctrl-C exit at once with status 0, and fails outside the main thread.
with patch("signal.signal"):
    from dask_jobqueue.lsf import LSFJob
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.sge import SGEJob
    from dask_jobqueue.slurm import SLURMJob

_JOBS = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob, "lsf": LSFJob}
_NOT_FOR_JOBS = {"jobs", "n_workers", "scheduler_options", "security"}
_LISTS = ("job_script_prologue", "job_extra_directives", "worker_extra_args")


class JobScript:
    def __init__(self, plan: JobPlan) -> None:
        self._plan = plan
        # A worker runs one simulation at a time, and its memory is for the batch system to limit.
        worker = {"worker_process_threads": 1, "worker_process_memory": 0}
        self.kind: Any = type("Job", (_JOBS[plan.system],), worker)
        self.cores: int = self.setting("cores") or plan.processes
        self.walltime = _clock(str(self.setting("walltime") or ""), plan.system)
        if not self.setting("memory"):
            raise InputError("'memory' is missing. Say how much one job needs, as in memory: 8GB")

    def setting(self, name: str) -> Any:
        given = getattr(self._plan.keys, name)
        return dask.config.get(f"jobqueue.{self._plan.system}.{name}", None) if given is None else given

    def text(self, address: str, name: str, security: Security | None, log: Path | None) -> str:
        """The job writes to `log` if its node can see that folder."""
        keys = self._plan.keys.model_dump(exclude=_NOT_FOR_JOBS, exclude_none=True)
        prologue, directives, arguments = (list(self.setting(key) or ()) for key in _LISTS)
        arguments = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments]
        if (loopback := re.search(r"//(127\.[\d.]+|\[::1\]):", address)) and not self.setting("interface"):
            arguments = ["--host", shlex.quote(loopback[1]), *arguments]  # Or they listen on every interface.
        if log:
            folder, file = shlex.quote(str(log.parent)), shlex.quote(str(log))
            prologue.insert(0, f"if [ -w {folder} ]; then exec >{file} 2>&1; fi")
            directives = [*(["-j oe"] if self._plan.system == "pbs" else []), "-o /dev/null", *directives]
        if security:
            prologue += _key_lines(security)
            files = {"ca-file": "cert", "cert": "cert", "key": "key"}
            arguments += [f'--tls-{flag} "$apopt_tls/{file}"' for flag, file in files.items()]
        keys |= dict(zip(_LISTS, (prologue, directives, arguments), strict=True))
        keys |= {"cores": self.cores, "processes": self._plan.processes, "walltime": self.walltime or None}
        keys["python"] = self.setting("python") or shlex.quote(sys.executable)
        return self.kind(address, name=name, **{"job_name": "apopt", **keys}).job_script()


def _key_lines(security: Security) -> list[str]:
    """The run's key travels inside the script, so that it needs no shared folder."""
    pem = security.get_tls_config_for_role("worker")
    return [
        'apopt_tls="$(mktemp -d)" || exit 1',
        "trap 'rm -rf \"$apopt_tls\"' EXIT",
        f"cat >\"$apopt_tls/cert\" <<'END'\n{pem['cert']}END",
        f"cat >\"$apopt_tls/key\" <<'END'\n{pem['key']}END",
    ]


def _clock(walltime: str, system: str) -> str:
    """Turns 90min into the batch system's own form, which passes unchanged."""
    has_seconds = system == "lsf" and re.fullmatch(r"\d+:\d\d:\d\d", walltime)
    if re.fullmatch(r"[\d:-]*", walltime) and not has_seconds:
        return walltime
    hours, minutes = divmod(math.ceil(seconds(walltime) / 60), 60)
    return f"{hours:02d}:{minutes:02d}" + ("" if system == "lsf" else ":00")
