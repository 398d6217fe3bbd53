"""What travels, and its limits."""

import pytest
from studies import beam

from apopt import InputError
from apopt.problem.errors import RunError
from apopt.run.cluster import bundle
from apopt.run.cluster.retention import Retention
from apopt.run.cluster.transfer import LEFT_OUT, Packed, pack_folder, unpack
from apopt.simulation import work_folder
from apopt.simulation.process import Stop
from apopt.study.load import load_study


@pytest.fixture
def work(tmp_path):
    folder = tmp_path / "work"
    work_folder.fill(folder, {"out.json": bytes(600), "deep/log": bytes(100), "field": bytes(500)}, {})
    work_folder.write_ticket(folder, {"key": "a"})
    work_folder.mark_finished(folder)
    return folder


def test_within_the_cap_results_come_first_and_the_rest_is_listed(tmp_path, work):
    unpack(pack_folder(work, {"out.json"}, most=1000), back := tmp_path / "back")
    assert (back / "out.json").exists() and (back / "deep/log").exists() and not (back / "field").exists()
    assert (back / LEFT_OUT).read_text().splitlines()[1:] == ["field"]
    assert work_folder.finished_ticket(back)


def test_a_folder_without_its_results_does_not_pass_for_finished(tmp_path, work):
    unpack(pack_folder(work, {"out.json"}, most=550), tmp_path / "back")
    assert not work_folder.finished_ticket(tmp_path / "back")


def test_links_out_of_the_folder_stay_behind(tmp_path, work):
    (tmp_path / "outside").write_text("private")
    for name, target in {"file": tmp_path / "outside", "folder": tmp_path, "inner": work / "field"}.items():
        (work / name).symlink_to(target)
    assert set(pack_folder(work, ())) == {".apopt-finished", "out.json", "deep/log", "field", "inner"}


@pytest.mark.parametrize("name", ["../escaped", "a/../../escaped", "{}/escaped", ""])
def test_nothing_is_unpacked_outside_its_folder(tmp_path, work, name):
    with pytest.raises(RunError, match="outside"):
        unpack({name.format(tmp_path): Packed.of(work / "field")}, tmp_path / "back")
    assert not (tmp_path / "escaped").exists()


def test_a_study_too_large_to_send_names_its_largest_file(tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "BUNDLE_BYTES", 5000)
    (tmp_path / "mesh.msh").write_bytes(bytes(6000))
    with pytest.raises(InputError, match=r"largest is .*mesh\.msh"):
        bundle.pack(load_study(beam(tmp_path, simulator={"copy": "mesh.msh"})).simulator, None)


def test_the_studys_thread_count_holds_for_every_library(tmp_path):
    study = load_study(beam(tmp_path, simulator={"env": {"OMP_NUM_THREADS": "3"}}))
    design = {"b": 1, "h": 1}
    simulator = bundle.pack(study.simulator, 8).set_up(tmp_path / "worker", design)
    assert simulator.render(design).env["MKL_NUM_THREADS"] == "3"


def test_only_a_design_that_may_be_the_best_is_fetched(tmp_path):
    study = load_study(beam(tmp_path))
    retention = Retention(study)

    def wants(b, h):
        design = {"b": b, "h": h}
        return retention.wants(design, study.simulator.run(design, tmp_path / "work", Stop()))

    designs = [(10, 20), (40, 90), (10, 21), (45, 90), (20, 60)]
    assert [wants(*design) for design in designs] == [True, True, False, False, True]
