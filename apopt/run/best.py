"""Makes best/ hold the best design's files, and never another's without saying so."""

import logging
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.simulation import work_folder
from apopt.simulation.simulator import Simulator
from apopt.study.variables import Values

_INPUTS_ONLY = (
    "These are the input files of the best design. Its outputs are in run.sqlite, but its work folder was\n"
    "not kept. `apopt check STUDY --design result.json` simulates it again.\n"
)


def settle_best(
    simulator: Simulator,
    values: Values,
    wanted: tuple[int, str],
    places: tuple[Path, Path],
    sources: Iterable[Path],
) -> None:
    """`wanted` is its setup and key. `places` are best/, and where to put the files if that is held open."""
    place, spare = places
    tickets = ((folder, work_folder.finished_ticket(folder)) for folder in (*places, *sources))
    source = next((folder for folder, t in tickets if t and (t["setup"], t["key"]) == wanted), None)
    if source != place and not work_folder.clear(place):
        words = (
            f"A program holds a file in {place} open, which is an earlier design's. The best is in {spare}"
        )
        logging.getLogger("apopt").warning(f"Warning: {words}")
        with suppress(OSError):
            (place / "README.txt").write_text(f"{words}\n", encoding="utf-8", errors="replace")
        place = spare
    if source and source != place:
        shutil.copytree(source, place, symlinks=True, dirs_exist_ok=True)
    elif not source:
        with suppress(InputError, FileNotFoundError):  # The study has been moved.
            simulator.prepare(values, place)
            if simulator.deck and simulator.deck.halvings is not None:  # The stored results lie on that mesh.
                simulator.deck.make_ready(place, simulator.outputs)
            (place / "README.txt").write_text(_INPUTS_ONLY)
    if simulator.deck:
        with suppress(PermissionError):
            simulator.deck.deliver(place, simulator.outputs)
