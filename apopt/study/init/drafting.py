"""`apopt init --from`: a template and a commented study for a deck that already runs."""

import json
import math
import os
import re
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.draft import Draft, Size
from apopt.solvers.interface import NothingToRefine, Solver
from apopt.study.init.members import draft_steel
from apopt.study.survey import adapter_for_deck

_SPREAD = 4
"""Bounds are this many times below and above today's value."""
_LARGE_MESH = 50_000
"""Nodes. Halving the edges of solids makes up to thirty times as many."""
_COMMENT_COLUMN = 80
_LIMITS = (
    # The quantity, its constraint, and the parameter that holds the limit.
    ("von_mises", "stress: von_mises <= max_stress", "max_stress"),
    ("displacement", "deflection: norm(displacement) <= max_displacement", "max_displacement"),
    ("frequency", "vibration: frequency >= min_frequency", "min_frequency"),
    ("buckling_factor", "buckling: buckling_factor >= min_buckling_factor", "min_buckling_factor"),
)


def draft_study(
    deck: Path,
    folder: Path,
    max_stress: float | None = None,
    max_displacement: float | None = None,
    adapter: str | None = None,
    catalog: str | None = None,
) -> list[Path]:
    """Writes NAME.yaml and the template into `folder`, and returns the files written, the study first.

    The template is NAME.template.EXT or, for a deck that includes other files, a folder NAME.template.
    """
    if catalog:
        solver, draft = draft_steel(deck, catalog, adapter, folder)
    else:
        adapter, solver = adapter_for_deck(deck, adapter, folder)
        draft = solver.draft(deck)
        draft.adapter = adapter
    others = solver.includes(deck)
    limits = _checked_limits(deck, draft, {"max_stress": max_stress, "max_displacement": max_displacement})
    if solver.has("with_requests") and draft.is_analysis:
        draft.add(
            "simulator", "original", _quoted(_seen_from(folder, deck)), "`check` runs it too, and compares"
        )
    if solver.has("refine") and draft.is_analysis:
        _offer_verify(draft, solver, deck)
    template = f"{deck.stem}.template/{deck.name}" if others else f"{deck.stem}.template{deck.suffix}"
    files = {
        folder / f"{deck.stem}.yaml": _study(draft, deck.name, template, limits).encode("utf-8"),
        folder / template: draft.content(deck.name),
        **{(folder / template).parent / name: draft.content(name) for name in others},
        **{folder / name: text.encode("utf-8") for name, text in draft.files.items()},
    }
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} exists already. Move it away, or run this in another folder")
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from None
    return list(files)


def _offer_verify(draft: Draft, solver: Solver, deck: Path) -> None:
    """A large mesh of linear elements is only made quadratic."""
    large = len(solver.mesh(deck).points) > _LARGE_MESH
    for halvings in (0, 1) if large else (1,):
        try:
            solver.refine(deck, halvings)
        except NothingToRefine:
            continue
        except InputError as error:
            draft.notes.append(f"The result is not verified on a finer mesh. {' '.join(str(error).split())}")
        else:
            draft.add("verify", "refine", str(halvings), "the result must pass on a finer mesh too")
        return


def _seen_from(folder: Path, deck: Path) -> str:
    try:
        return Path(os.path.relpath(deck, folder)).as_posix()
    except ValueError:  # On another drive.
        return deck.absolute().as_posix()


def _checked_limits(deck: Path, draft: Draft, limits: dict[str, float | None]) -> dict[str, float]:
    given = {name: value for name, value in limits.items() if value is not None}
    for name, value in given.items():
        flag = "--" + name.replace("_", "-")
        if not 0 < value < math.inf:
            raise InputError(f"{flag} must be a number above zero, not {value:g}")
        if "displacement" not in draft.quantities:
            raise InputError(
                f"{deck.name} has no load case for {flag} to limit. Add one, or leave the option out"
            )
    return given


def _study(draft: Draft, deck: str, template: str, limits: dict[str, float]) -> str:
    offered = [(constraint, name) for quantity, constraint, name in _LIMITS if quantity in draft.quantities]
    parameters = [
        f"{name}: {_number(limits[name])}" if name in limits else f"# {name}: " for _, name in offered
    ]
    constraints = [constraint if name in limits else f"# {constraint}" for constraint, name in offered]
    constraints += [f"{name}: {expression}" for name, expression in draft.fits.items()]
    own = {section: _commented(entries) for section, entries in draft.entries.items()}
    variables = _commented(_variables(list(draft.sizes.values())) | draft.entries.get("variables", {}))
    own.pop("variables", None)
    reference = [f"buckling_factor: {{reference_load: {draft.reference_load}}}"] * bool(draft.reference_load)
    simulator = [f"adapter: {_quoted(draft.adapter)}", f"input: {_quoted(template)}"]
    paragraphs = [
        [
            f"# Sizes the sections of {' '.join(deck.split())}, in the deck's own units.",
            "# `apopt check` on this file simulates today's design; "
            f"`apopt solve` finds the {'lightest' if draft.objective == 'mass' else 'best'} that passes.",
            *(f"# {note}" for note in draft.notes),
        ],
        [
            *["# For stock sizes, write choices: [4, 5, 6] in place of the bounds, or add step: 0.5."]
            * (not any("{catalog:" in line for line in variables)),
            *_block("variables", variables),
        ],
        _block("simulator", simulator + own.pop("simulator", [])),
        _block("outputs", reference + own.pop("outputs", [])),
        [f"{draft.goal}: {draft.objective}"],
        [
            *["# To use a limit, give its value and remove the # before it and before its constraint."]
            * (len(limits) < len(offered)),
            *_block("parameters", own.pop("parameters", []) + parameters),
        ],
        _block("constraints", own.pop("constraints", []) + constraints),
        *(_block(section, lines) for section, lines in own.items()),
        [f"search: {{stop: converged, budget: {max(100, 15 * len(variables))}}}  # the most simulations"]
        * ("search" not in own),
    ]
    return "\n\n".join("\n".join(map(str.rstrip, lines)) for lines in paragraphs if lines) + "\n"


def _block(key: str, lines: list[str]) -> list[str]:
    return [f"{key}:", *(f"  {line}" for line in lines)] if lines else []


def _commented(entries: dict[str, tuple[str, str]]) -> list[str]:
    """Lines whose comments stand in one column, but for those that are too long."""
    lines = {f"{key}: {value}": comment for key, (value, comment) in entries.items()}
    width = max((len(line) for line in lines if len(line) <= _COMMENT_COLUMN), default=0)
    return [f"{line:<{width}}  # {comment}" if comment else line for line, comment in lines.items()]


def _variables(sizes: list[Size]) -> dict[str, tuple[str, str]]:
    entries = {}
    for size in sizes:
        lower, upper = (_number(float(f"{size.value * factor:.3g}")) for factor in (1 / _SPREAD, _SPREAD))
        entries[size.name] = (f"{{bounds: [{lower}, {upper}], start: {_number(size.value)}}}", size.meaning)
    return entries


def _number(value: float) -> str:
    """In a spelling that any YAML reader takes for a number."""
    return re.sub(r"^(\d+)e", r"\1.0e", f"{value:.15g}")


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"\w[\w./-]*", name) else json.dumps(name, ensure_ascii=False)
