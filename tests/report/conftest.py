"""Real runs, each made once, and a real browser."""

import shutil
from pathlib import Path

import pytest
import yaml
from needs import need

from apopt.report.page.report import write_report
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.init.copying import copy_case_study
from apopt.study.load import load_study


@pytest.fixture(scope="session")
def solve(tmp_path_factory):
    """Solves a study, given as a path or as its keys, and returns the run. It writes no report."""

    def solved(study, parameters=None, **search):
        if not isinstance(study, Path):
            path = tmp_path_factory.mktemp("study") / "study.yaml"
            path.write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
            study = path
        return solve_study(load_study(study, parameters, search), study.with_suffix(".run"), False, Watcher())

    return solved


@pytest.fixture(scope="session")
def case_study(tmp_path_factory):
    """Copies a bundled study without `verify`, with a start design if one is given, and returns its path."""

    def copied(name, start=None):
        folder = tmp_path_factory.mktemp(name)
        copy_case_study(name, folder)
        path = folder / f"{name}.yaml"
        text = path.read_text(encoding="utf-8")
        path.write_text(text.partition("\nverify:")[0], encoding="utf-8")  # A fine mesh takes long.
        if start:
            keys = yaml.safe_load(path.read_text(encoding="utf-8"))
            keys["variables"]["A"]["start"] = start
            path.write_text(yaml.safe_dump(keys, sort_keys=False), encoding="utf-8")
        return path

    return copied


@pytest.fixture(scope="session")
def truss(solve, case_study):
    return solve(case_study("truss10", start=25), budget=14)


@pytest.fixture(scope="session")
def trade_off(solve):
    return solve(
        {
            "variables": {"x": {"bounds": [0, 2]}, "y": {"bounds": [0, 2]}},
            "minimize": ["x", "y"],
            "constraints": {"product": "x * y >= 0.5"},
            "search": {"budget": 40},
        }
    )


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop while it is open, and other tests start their own."""
    from playwright.sync_api import sync_playwright

    path = need(shutil.which("chromium"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path).new_context(offline=True).new_page()


@pytest.fixture
def opened(browser):
    """Opens a run's report offline, and checks what must hold for every one."""
    events = []
    listeners = {"request": lambda r: events.append(r.url), "console": lambda m: events.append(m.text)}
    for event, listener in listeners.items():
        browser.on(event, listener)

    def page(run):
        path = write_report(run)
        browser.goto(path.as_uri())
        assert [event for event in events if not event.startswith("data:")] == [path.as_uri()]
        assert browser.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert "could not be made" not in browser.inner_text("body")
        assert path.stat().st_size < 5_000_000
        events.clear()
        return browser

    yield page
    for event, listener in listeners.items():
        browser.remove_listener(event, listener)
