"""Simulations on other machines, through Dask. Only the function below is for the rest of apopt."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from apopt.problem.errors import InputError

if TYPE_CHECKING:
    from apopt.run.progress import Watcher
    from apopt.run.workers import Workers
    from apopt.simulation.process import Stop
    from apopt.study.load import Study


def cluster_workers(study: "Study", stop: "Stop", scheduler: str | None, watcher: "Watcher") -> "Workers":
    """The running cluster at `scheduler`, or else the study's batch system. Nothing starts until needed."""
    needed = ["distributed"] if scheduler is not None else ["distributed", "dask_jobqueue", "cryptography"]
    if missing := [name for name in needed if not find_spec(name)]:
        raise InputError(
            f"a cluster needs the package {missing[0]}. Install it with: pip install 'apopt[cluster]'"
        )
    from apopt.run.cluster.workers import ClusterWorkers

    if scheduler is not None:
        from apopt.run.cluster.running import RunningCluster

        return ClusterWorkers(study, RunningCluster(scheduler, study), stop, watcher)
    from apopt.run.cluster.jobs import JobCluster

    return ClusterWorkers(study, JobCluster(study, watcher), stop, watcher)
