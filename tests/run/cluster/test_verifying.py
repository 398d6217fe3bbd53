"""Both models of a study with `verify`, on a real scheduler and a real Slurm."""

import subprocess

from two_models import designs, true_stress, two_models


def test_a_running_cluster_gives_the_local_result(tmp_path, cluster, solve):
    logs = {"env": {"LOGS": str(tmp_path)}}
    study = two_models(tmp_path, simulator=logs, search={"budget": 12, "batch": 2}, verify={"budget": 2})
    remote = solve(study, cluster.address).as_json()
    assert len(designs(tmp_path, "fine")) == remote["verification"]["evaluations"] > 0
    assert solve(study, out="local.run").as_json() == remote
    assert not cluster.sites()


def test_the_models_take_turns_on_a_node_with_room_for_one_job(tmp_path, slurm, solve):
    keys = {"cores": 4, "processes": 1, "memory": "500MB", "scheduler_options": {"host": "127.0.0.1"}}
    study = two_models(
        tmp_path,
        cheap='result["stress"] = [1.01 * s for s in result["stress"]]',
        fine='assert os.environ["SLURM_JOB_ID"]',
        simulator={"env": {"LOGS": str(tmp_path)}},
        search={"budget": 6},
        verify={"budget": 1},
        cluster={"slurm": keys},
    )
    result = solve(study)
    assert result.success and true_stress(result.variables) <= 200
    assert not subprocess.check_output(["squeue", "-h", "-t", "pending,running"])
