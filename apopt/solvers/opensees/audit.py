"""What a finished script's own results do not show: steps that failed, and ways to fail with no limit."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apopt.problem.caveats import MEMBER_BUCKLING, PLATE_BUCKLING, Caveat
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.opensees.model import VERIFIED, Model, models
from apopt.solvers.opensees.probe import NOTES
from apopt.structure import stability
from apopt.structure.balance import UNBALANCED, mass_mismatch
from apopt.text.encoding import read_text
from apopt.text.numbers import number_or_none

NOT_CONVERGED = "not-converged"
_LOG_FILE = re.compile(r"""(?m)^[^#\n]*\blogFile[\s(]+["']?([^\s"',;)]+)""")
_OUT_OF_BALANCE = 0.01
_UNSEEN = 0.05
_CURE = "Check it with `members`, or give a limit with `buckling` in its name"


def audit(folder: Folder, script: str) -> None:
    if not (folder.path / NOTES).is_file():
        folder.caveats += _in_logs(folder.path, script)
        return
    found: dict[str, Caveat | None] = {}
    for model in reversed(built := folder.parsed(NOTES, models)):
        caveats = (
            *_convergence(model),
            *_elements(model),
            *_recorders(model),
            _members(model),
            _plates(model),
        )
        found |= {caveat.code: caveat for caveat in caveats if caveat}
    folder.caveats += filter(None, [*found.values(), _volume(folder, built)])


def _in_logs(folder: Path, script: str) -> Iterator[Caveat]:
    """For a script that the probe could not watch, such as one in Tcl."""
    for name in _LOG_FILE.findall(read_text(folder / script)) if (folder / script).is_file() else ():
        log = read_text(folder / name) if (folder / name).is_file() else ""
        if sign := re.search(r"analyze failed|failed to converge but going on|factorization failed", log):
            yield Caveat(NOT_CONVERGED, f"{name} says: {sign[0]}", refusal=True)


def _convergence(model: Model) -> Iterator[Caveat]:
    force, node = model.notes["residual"]
    if (time := model.notes.get("failed")) is not None:
        words = f"analyze failed after time {time:g}, and the script went on without reaching its end"
        yield Caveat(NOT_CONVERGED, f"{words}. The design may not carry its load", refusal=True)
    elif error := model.notes.get("error"):
        yield Caveat("unverified", f"apopt could not check this model's balance or buckling: {error}")
    elif not force <= _OUT_OF_BALANCE * model.notes.get("scale", 0):
        yield Caveat(
            UNBALANCED,
            f"a static analysis ended with a force of {force:.3g} out of balance at node {node}: it did not "
            "converge, or the model is a mechanism. Use the algorithm Newton, with a tight test",
            refusal=True,
        )
    elif model.notes.get("untested"):
        words = "the test FixedNumIter passes every step, converged or not. Use one such as NormDispIncr"
        yield Caveat(NOT_CONVERGED, words)


def _elements(model: Model) -> Iterator[Caveat]:
    names = {str(call[0]).lower(): call[0] for call in model.calls("element")}
    if strange := [names[name] for name in names if name not in VERIFIED]:
        words = f"{', '.join(strange)} is not among the elements that apopt has verified in OpenSees"
        yield Caveat("unverified", f"{words}. Check the start design against an answer that you know")
    for name in (names[name] for name in names if VERIFIED.get(name) == "locking"):
        words = f"{name} elements are too stiff in bending, unless many lie across the depth"
        yield Caveat(
            "locking",
            f"{words}. Use enhancedQuad, SSPquad or SSPbrick",
            bears_on=("displacement", "frequency", "stress"),
        )
    if model.of_kind("continuum", "locking"):
        words = "`stress` is that at Gauss points inside each element, and is higher at the surface"
        yield Caveat(
            "one-point-stress", f"{words}. Use thin elements there, or allow for it", bears_on=("stress",)
        )
    moments = np.reshape(list(model.notes["forces"].values()), (-1, 3))[:, 1:]
    if len(moments) and moments[:, 1].max() > 0:
        hidden = np.where(moments[:, 1] > (1 + _UNSEEN) * moments[:, 0], moments[:, 1], 0)
        if hidden.max() > moments.max() / 2:
            yield Caveat(
                "coarse-mesh",
                f"the moment in element {list(model.notes['forces'])[hidden.argmax()]} peaks at "
                f"{hidden.max():.3g} between its ends, unseen by `end_force`. Divide it, or use `members`",
                bears_on=("end_force",),
            )


def _recorders(model: Model) -> Iterator[Caveat]:
    for call in model.calls("recorder"):
        name = next((Path(word).stem for word in call if isinstance(word, str) and word.endswith(".xml")), "")
        asked = " ".join(word.lower() for word in call if isinstance(word, str) and not word.endswith(".xml"))
        if "-dT" in call and call[call.index("-dT") + 1 :] and call[call.index("-dT") + 1]:
            words = "a recorder has -dT, so no limit sees the steps between its rows. Remove -dT"
            yield Caveat("unseen-increments", words, bears_on=(name,) * bool(name))
        tags = {tag for tag in call if isinstance(tag, int)} if "-ele" in call else set(model.elements)
        of_shells = name == "stress" and tags & set(model.of_kind("shell")) and "fiber" not in asked
        if of_shells and model.of_kind("continuum", "locking") and "-ele" not in call:
            continue
        if of_shells or (name in ("stress", "axial_stress") and "force" in asked):
            words = f"{name}.xml holds forces or moments of a section, not stresses"
            cure = "Record it under another name, and work the stress out from it"
            yield Caveat("section-forces", f"{words}. {cure}", True, (name,))


def _members(model: Model) -> Caveat | None:
    """A beam may sway, unless its transformation sees to that."""
    trusses, beams = model.of_kind("truss"), model.of_kind("beam")
    if not (tags := trusses + beams):
        return None
    ends, sections = model.rows(tags), [model.member(tag) for tag in tags]
    spans = np.linalg.norm(np.diff(model.points[ends], axis=1)[:, 0], axis=1)
    if beams:
        held = model.supported.copy()
        held[ends[: len(trusses)]] = True
        for tag in model.of_kind("shell", "spring"):
            held[model.rows([tag])] = True
        sway = [2 if turning in ("", "linear") else 1 for _, _, turning in sections[len(trusses) :]]
        spans[len(trusses) :] = sway * stability.member_lengths(model.points, ends[len(trusses) :], held)
    pressed = np.array([model.notes["forces"].get(str(tag), [0])[0] for tag in tags])
    with np.errstate(all="ignore"):
        usage = pressed / stability.euler_load(np.array([stiffness for _, stiffness, _ in sections]), spans)
    known = stability.member_caveat(np.array(tags), np.nan_to_num(usage), _CURE)
    return known or _unknown(MEMBER_BUCKLING, model, tags, pressed, usage)


def _plates(model: Model) -> Caveat | None:
    if not (tags := model.of_kind("shell")):
        return None
    modulus, thickness = np.array([model.plate(tag) for tag in tags], float).T
    held = model.supported.copy()
    for tag in model.of_kind("beam", "truss"):
        held[model.rows([tag])] = True
    pressed = np.array([model.notes["plates"].get(str(tag), 0) for tag in tags])
    spans = stability.plate_spans(model.points, [model.rows(tags)], held)
    with np.errstate(all="ignore"):
        usage = pressed / thickness / stability.plate_buckling_stress(modulus, thickness, spans)
    known = stability.plate_caveat(
        np.array(tags), np.nan_to_num(usage), "Give a limit with `buckling` in its name"
    )
    return known or _unknown(PLATE_BUCKLING, model, tags, pressed, usage)


def _unknown(code: str, model: Model, tags: list[int], pressed: Vector, usage: Vector) -> Caveat | None:
    """For sections whose stiffness is not known here, as of fibres: any compression beyond round-off."""
    doubtful = np.where(np.isnan(usage), pressed, 0)
    if doubtful.max() <= 1e-6 * model.notes.get("scale", 0):
        return None
    return Caveat(
        code, f"element {tags[doubtful.argmax()]} is in compression, and no limit covers buckling. {_CURE}"
    )


def _volume(folder: Folder, built: list[Model]) -> Caveat | None:
    """The volume that the script prints, against that of its trusses and beams."""
    model, printed = built[-1], folder.path / "stdout"
    said = re.search(r"(?m)^volume *= *(\S*)", read_text(printed)) if printed.is_file() else None
    tags = model.of_kind("truss", "beam")
    if not said or not tags or len(tags) + len(model.of_kind("spring")) < len(model.connections):
        return None
    lengths = np.linalg.norm(np.diff(model.points[model.rows(tags)], axis=1)[:, 0], axis=1)
    volume, reported = float(lengths @ [model.member(tag)[0] for tag in tags]), number_or_none(said[1])
    if reported is None or np.isnan(volume):
        return None
    return mass_mismatch(reported, volume, "Check the sum in the script", "volume")
