"""Watches a script's calls to OpenSees, and notes its models and how their analyses went.

A copy runs beside the script, in whichever Python has OpenSees, so it needs only the standard library.
"""

from __future__ import annotations

import atexit
import builtins
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

NOTES = "apopt_model.json"
MODULE = "apopt_probe"
_PACKAGES = ("opensees", "openseespy.opensees")
_LOGGED = (
    "model element section nDMaterial uniaxialMaterial geomTransf beamIntegration region recorder eleLoad sp "
    "equalDOF equalDOF_Mixed rigidDiaphragm rigidLink imposedMotion pattern"
)
_GOING_ON = (5, 6)
"""The print flags with which a test passes a step that did not converge."""
_ALL_SAMPLED = 100
"""After this many calls of analyze, ever fewer are looked into."""
_NEARLY = 1e-3
MOST_STEPS = 500
EVERY_STEP = False
"""Whether to keep the members' forces in each step. The copy's last line sets it, for member checks."""


class Probe:
    def __init__(self, ops: Any) -> None:
        self.ops, self.path = ops, os.path.abspath(NOTES)
        self.models: list[dict[str, Any]] = []
        self._begin()
        for name in _LOGGED.split():
            self._wrap(name, self._logged(name))
        for name in ("analyze", "analysis", "integrator", "test", "load", "wipe"):
            self._wrap(name, getattr(self, f"_{name}"))
        for name in ("loadConst", "setTime", "reset"):
            self._wrap(name, self._moving_on)
        atexit.register(self._finish)

    def _wrap(self, name: str, around: Callable[..., Any]) -> None:
        if real := getattr(self.ops, name, None):
            setattr(self.ops, name, wraps(real)(lambda *given: around(real, *given)))

    def _begin(self) -> None:
        self.notes: dict[str, Any] = {
            "calls": [],
            "steps": [],
            "loads": {},
            "forces": {},
            "plates": {},
            "residual": [0, 0],
        }
        self._static, self._count, self._unsampled = True, 0, False
        self._stepping: tuple[Any, ...] = ("",)
        self._owed: tuple[Callable[[], float], float, float] | None = None
        """Of a failed analysis: what measures its progress, where it began, and how far it was to go."""

    def _logged(self, name: str) -> Callable[..., Any]:
        def call(real: Callable[..., Any], *given: Any) -> Any:
            self.notes["calls"].append([name, *given])
            return real(*given)

        return call

    def _load(self, real: Callable[..., Any], node: int, *given: Any) -> Any:
        result, loads = real(node, *given), self.notes["loads"]
        values = [
            float(value) for value in given[: len(self.ops.nodeCoord(node))] if not isinstance(value, str)
        ]
        loads[int(node)] = max(values, loads.get(int(node), []), key=lambda load: math.hypot(*load))
        return result

    def _analysis(self, real: Callable[..., Any], *given: Any) -> Any:
        self._static = given[:1] == ("Static",)
        return real(*given)

    def _integrator(self, real: Callable[..., Any], *given: Any) -> Any:
        self._stepping = given
        return real(*given)

    def _test(self, real: Callable[..., Any], *given: Any) -> Any:
        """A step that does not converge must fail, whatever the test was told."""
        self.notes["untested"] = self.notes.get("untested") or given[:1] == ("FixedNumIter",)
        flag = 4 if given[:1] in (("NormDispAndUnbalance",), ("NormDispOrUnbalance",)) else 3
        return real(*(0 if i == flag and value in _GOING_ON else value for i, value in enumerate(given)))

    def _analyze(self, real: Callable[..., Any], *given: Any) -> Any:
        measure, step = self._progress(given)
        began, result = measure(), self._in_steps(real, *given)
        if result < 0:
            self._owed = self._owed or (measure, began, abs(step * (given[0] if given else 1)))
            self.notes["stopped"], self._unsampled = self.ops.getTime(), False
            return result
        if self._owed and abs(self._owed[0]() - self._owed[1]) >= (1 - _NEARLY) * self._owed[2]:
            self._owed = self.notes["stopped"] = None
        self._count, self._unsampled = self._count + 1, True
        if self._count % (1 + self._count // _ALL_SAMPLED) == 0:
            self._sample()
        return result

    def _in_steps(self, real: Callable[..., Any], count: int = 1, *rest: Any) -> Any:
        """Notes each step's load factors and, if they are wanted, its end forces."""
        ops, result = self.ops, 0
        for steps in [1] * count if EVERY_STEP else [count]:
            if (result := real(steps, *rest)) < 0:
                break
            if len(self.notes["steps"]) <= MOST_STEPS:
                with self._guarded():
                    factors = {tag: ops.getLoadFactor(tag) for tag in ops.getPatterns()}
                    forces = self._end_forces() if EVERY_STEP else {}
                    self.notes["steps"].append({"factors": factors, "forces": forces})
        return result

    def _end_forces(self) -> dict[int, list[float]]:
        kinds = {call[2]: call[1].lower() for call in self.notes["calls"] if call[0] == "element"}
        return {
            tag: self.ops.eleResponse(tag, "axialForce" if "truss" in kinds[tag] else "localForce") or []
            for tag in self.ops.getEleTags()
            if "truss" in kinds.get(tag, "") or "beam" in kinds.get(tag, "")
        }

    def _progress(self, given: tuple[Any, ...]) -> tuple[Callable[[], float], float]:
        """What a step advances, and by how much; by nothing where that is not known."""
        kind, *values = self._stepping
        if not self._static:
            return self.ops.getTime, given[1] if len(given) > 1 else 0
        if kind == "DisplacementControl":
            return lambda: self.ops.nodeDisp(*values[:2]), values[2] if len(values) < 5 else 0
        return self.ops.getTime, values[0] if kind == "LoadControl" and len(values) < 3 else float(not kind)

    def _moving_on(self, real: Callable[..., Any], *given: Any) -> Any:
        """What failed before the clock is reset cannot be made up after it."""
        self._settle()
        return real(*given)

    def _wipe(self, real: Callable[..., Any], *given: Any) -> Any:
        self._finish()
        return real(*given)

    def _settle(self) -> None:
        if self._unsampled:
            self._sample()
        if self._owed:
            self.notes.setdefault("failed", self.notes["stopped"])
            self._owed = None

    def _sample(self) -> None:
        self._unsampled = False
        with self._guarded():
            self._sample_elements()
            if self._static:
                self._sample_balance()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """An OpenSees that cannot answer a question must not stop the user's script."""
        try:
            yield
        except Exception as error:
            self.notes["error"] = repr(error)

    def _sample_elements(self) -> None:
        """Keeps each one's greatest compression."""
        ops = self.ops
        kinds = {call[2]: call[1].lower() for call in self.notes["calls"] if call[0] == "element"}
        for tag in (tag for tag in ops.getEleTags() if tag in kinds):
            if "truss" in kinds[tag] or "beam" in kinds[tag]:
                self._sample_member(tag, "truss" in kinds[tag])
            elif "shell" in kinds[tag] and len(values := ops.eleResponse(tag, "stresses") or []) % 8 == 0:
                for xx, yy, xy in (values[i : i + 3] for i in range(0, len(values), 8)):
                    pressure = math.hypot((xx - yy) / 2, xy) - (xx + yy) / 2
                    self.notes["plates"][tag] = max(pressure, self.notes["plates"].get(tag, 0))

    def _sample_member(self, tag: int, is_truss: bool) -> None:
        """The compression at either end, and the largest moment at the ends and between them."""
        found = self.notes["forces"].setdefault(tag, [0.0, 0.0, 0.0])
        forces = self.ops.eleResponse(tag, "axialForce" if is_truss else "localForce") or []
        if is_truss or len(forces) not in (6, 12):
            found[0] = max(found[0], -forces[0] if len(forces) == 1 else 0)
            return
        length, half = math.dist(*map(self.ops.nodeCoord, self.ops.eleNodes(tag))), len(forces) // 2
        found[0] = max(found[0], forces[0], -forces[half])
        for v, m, sign in ((1, 2, 1),) if half == 3 else ((1, 5, 1), (2, 4, -1)):
            found[1] = max(found[1], abs(forces[m]), abs(forces[half + m]))
            if forces[v] * forces[half + v] > 0:  # The shear passes through zero, as under an even load.
                peak = sign * forces[m] - forces[v] ** 2 * length / (2 * (forces[v] + forces[half + v]))
                found[2] = max(found[2], abs(peak))

    def _sample_balance(self) -> None:
        """In a direction that nothing holds or ties, what OpenSees calls a reaction is out of balance."""
        ops, calls = self.ops, self.notes["calls"]
        ties = (call for call in calls if call[0].startswith(("equalDOF", "rigid")))
        tied = {node for call in ties for node in (call[1:3] if call[0][0] == "e" else call[2:])}
        held = {(node, freedom) for node in ops.getFixedNodes() for freedom in ops.getFixedDOFs(node)}
        held |= {tuple(call[1:3]) for call in calls if call[0] in ("sp", "imposedMotion")}
        carried = applied = 0.0
        ops.reactions()
        for node in ops.getNodeTags():
            count = len(ops.nodeCoord(node))
            applied += math.hypot(*ops.nodeUnbalance(node)[:count])
            for freedom, force in enumerate(ops.nodeReaction(node)[:count], 1):
                if node in tied or (node, freedom) in held:
                    carried += abs(force)
                elif abs(force) > self.notes["residual"][0]:
                    self.notes["residual"] = [abs(force), node]
        self.notes["scale"] = max(self.notes.get("scale", 0), carried, applied)

    def _finish(self) -> None:
        ops = self.ops
        if self._count or self._owed or self.notes.get("failed") is not None or ops.getEleTags():
            self._settle()
            self.notes["nodes"] = [[node, *ops.nodeCoord(node)] for node in ops.getNodeTags()]
            self.notes["elements"] = [[tag, *ops.eleNodes(tag)] for tag in ops.getEleTags()]
            self.notes["fixed"] = []
            with self._guarded():
                self.notes["fixed"] = [[node, *ops.getFixedDOFs(node)] for node in ops.getFixedNodes()]
            self.models.append(self.notes)
            with open(self.path, "w", encoding="utf-8") as file:
                json.dump(self.models, file, default=lambda value: getattr(value, "tolist", value.__repr__)())
        self._begin()


def watch() -> None:
    """Puts a probe on OpenSees as soon as the script has imported it."""
    real = builtins.__import__

    def importing(*given: Any, **named: Any) -> Any:
        module = real(*given, **named)
        for ops in (sys.modules.get(name) for name in _PACKAGES):
            if builtins.__import__ is importing and hasattr(ops, "analyze") and hasattr(ops, "wipe"):
                builtins.__import__ = real
                Probe(ops)
        return module

    builtins.__import__ = importing


if __name__ == MODULE:
    watch()
