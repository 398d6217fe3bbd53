"""The study's `cluster` section. Its keys are dask-jobqueue's, and it is checked without Dask."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from apopt.problem.errors import InputError, suggest
from apopt.study.document import Key
from apopt.study.load import Study
from apopt.study.schema import Section, seconds
from apopt.study.validation import validated

Count = Annotated[int | None, Field(ge=1)]
Lines = Annotated[list[str] | None, BeforeValidator(lambda text: [text] if isinstance(text, str) else text)]


def _memory(value: Any) -> Any:
    if not re.fullmatch(r"(?i)(?=.*[1-9])\d+\.?\d* ?[kmgt]i?b?", str(value)):
        raise ValueError(f"{value!r} is not an amount of memory. Write it like 500MB or 8GB")
    return value


def _walltime(value: Any) -> Any:
    if re.fullmatch(r"[\d.]+", str(value)):
        raise ValueError("give it a unit, as in 90min or 12h, or write it like 12:00:00")
    if not re.fullmatch(r"[\d:-]+", str(value)):
        seconds(str(value))
    return value


class SchedulerKeys(Section):
    """Where the scheduler that apopt starts listens."""

    host: str | None = None
    port: int | None = Field(None, ge=0, le=65535)
    interface: str | None = None
    contact_address: str | None = None
    dashboard_address: str | None = None


class JobKeys(Section):
    """What every batch system takes."""

    jobs: Count = None
    n_workers: Count = None
    cores: Count = None
    processes: Count = None
    memory: Annotated[str | None, BeforeValidator(_memory)] = None
    walltime: Annotated[str | None, BeforeValidator(_walltime)] = None
    queue: str | None = None
    job_name: str | None = None
    job_script_prologue: Lines = None
    job_extra_directives: Lines = None
    job_directives_skip: Lines = None
    worker_extra_args: Lines = None
    python: str | None = None
    shebang: str | None = None
    nanny: bool | None = None
    death_timeout: Count = None
    local_directory: str | None = None
    log_directory: str | None = None
    interface: str | None = None
    scheduler_options: SchedulerKeys | None = None
    security: bool = True


class SlurmKeys(JobKeys):
    account: str | None = None
    job_cpu: Count = None
    job_mem: str | None = None


class PbsKeys(JobKeys):
    account: str | None = None
    resource_spec: str | None = None


class SgeKeys(JobKeys):
    project: str | None = None
    resource_spec: str | None = None


class LsfKeys(JobKeys):
    project: str | None = None
    ncpus: Count = None
    mem: Count = None
    lsf_units: str | None = None


SYSTEMS: dict[str, type[JobKeys]] = {"slurm": SlurmKeys, "pbs": PbsKeys, "sge": SgeKeys, "lsf": LsfKeys}
_SYNONYMS = {
    **dict.fromkeys(("cpus", "cpus_per_task", "ncpus"), "cores"),
    **dict.fromkeys(("modules", "setup", "env_extra"), "job_script_prologue"),
    **dict.fromkeys(("qos", "constraint", "gres", "job_extra"), "job_extra_directives"),
    "partition": "queue",
    "time": "walltime",
    "mem": "memory",
    "nodes": "jobs",
}


@dataclass(frozen=True)
class JobPlan:
    system: str
    keys: JobKeys
    size: int
    """Simulations at once, in all jobs together."""
    jobs: int
    processes: int
    """Simulations at once in one job."""


def read_job_keys(study: Study) -> JobPlan:
    document, section = study.document, study.cluster or {}
    for name in section.keys() - SYSTEMS.keys():
        raise document.error(("cluster", name), f"unknown batch system. {suggest(name, SYSTEMS)}")
    if len(section) != 1:
        raise document.error(("cluster",), "name one batch system, as in slurm: {cores: 4, memory: 8GB}")
    ((system, given),) = section.items()
    spelt = {name.replace("-", "_"): name for name in given}  # jobqueue.yaml writes them with hyphens.

    def blame(key: Key, words: str) -> InputError:
        return document.error(("cluster", system, *(spelt.get(str(part), part) for part in key)), words)

    for name in (spelt.keys() & _SYNONYMS.keys()) - SYSTEMS[system].model_fields.keys():
        raise blame((name,), f"unknown key. Did you mean '{_SYNONYMS[name]}'?")
    keys = validated(SYSTEMS[system], {name: given[word] for name, word in spelt.items()}, blame)
    if keys.jobs and keys.n_workers:
        raise blame(("n_workers",), "give this or 'jobs', not both")
    if keys.cores and (keys.processes or 1) > keys.cores:
        raise blame(("processes",), f"each needs a core, and a job has {keys.cores}. Raise 'cores'")
    return _plan(study, system, keys)


def _plan(study: Study, system: str, keys: JobKeys) -> JobPlan:
    search = study.search
    wanted = search.workers if "workers" in search.model_fields_set else keys.n_workers
    share = math.ceil(wanted / keys.jobs) if wanted and keys.jobs else 1
    processes = keys.processes or min(share, keys.cores or 1)
    size = wanted or (keys.jobs * processes if keys.jobs else search.batch or processes)
    at_once = min(size, search.budget, (search.schedule == "batch" and search.batch) or size)
    needed = math.ceil(at_once / processes)
    return JobPlan(system, keys, size, min(keys.jobs or needed, needed), processes)
