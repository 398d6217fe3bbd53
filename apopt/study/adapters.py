"""Lays a study over its adapter, key by key, remembering which file each key came from."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError, suggest
from apopt.simulation.results import APPLIED_LATER
from apopt.solvers.outputs import format_of, reader
from apopt.study.bundled import find_adapter
from apopt.study.document import Document, Key
from apopt.study.schema import AdapterKeys, SimulatorKeys, StudyKeys
from apopt.study.validation import validated


class Layers:
    """A study's `simulator` and `outputs`, with the adapter's beneath them."""

    def __init__(self, study: Document, keys: StudyKeys) -> None:
        self.study = self.adapter = study
        self.warnings: list[str] = []
        self._own, self._base = keys.simulator or SimulatorKeys(), SimulatorKeys()
        self._base_outputs: Mapping[str, dict[str, Any]] = {}
        if self._own.adapter:
            with study.at("simulator", "adapter"):
                self.adapter = Document(find_adapter(self._own.adapter, study.folder))
            adapter = validated(AdapterKeys, self.adapter.data, self.adapter.error)
            self._base, self._base_outputs = adapter.simulator or self._base, adapter.outputs or {}
            if self._base.adapter:
                raise self.adapter.error(("simulator", "adapter"), "an adapter cannot build on another")
        self.simulator = self._simulator()
        self.outputs = self._outputs(keys.outputs or {})

    def at(self, name: str, *rest: str | int) -> AbstractContextManager[None]:
        """Places errors at a key of `simulator`, in whichever file gave it."""
        given = name in (self.study.data.get("simulator") or {})
        inherited = name in (self.adapter.data.get("simulator") or {})
        return (self.adapter if inherited and not given else self.study).at("simulator", name, *rest)

    def both(self) -> list[tuple[Document, SimulatorKeys]]:
        """The adapter's keys and the study's, for those that add up instead of overriding."""
        return [(self.adapter, self._base), (self.study, self._own)]

    def folder_of(self, name: str) -> Path:
        """The folder from which the paths under a key of `simulator` are taken."""
        return (self.study if name in self._own.model_fields_set else self.adapter).folder

    def _simulator(self) -> SimulatorKeys:
        own = {name: getattr(self._own, name) for name in self._own.model_fields_set}
        for name in ("fail_if", "require"):
            if name in own and getattr(self._base, name):
                self.warnings.append(
                    f"simulator.{name} replaces the adapter's signs of failure. "
                    f"Repeat those that you still need, from {self.adapter.path}"
                )
        return self._base.model_copy(update=own | {"env": self._base.env | self._own.env})

    def _outputs(self, own: Mapping[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        outputs: dict[str, dict[str, Any]] = {}
        for name, keys in self._base_outputs.items():
            outputs[name] = _output(self.adapter, name, keys, outputs)
        # An output that amends the adapter's goes first, so that those taken `from` it are amended too.
        for name in sorted(own, key=lambda name: name not in outputs or "from" in own[name]):
            outputs[name] = _output(self.study, name, own[name], outputs)
        return {name: outputs[name] for name in (*self._base_outputs, *own)}


def _output(
    document: Document, name: str, keys: dict[str, Any], earlier: Mapping[str, dict[str, Any]]
) -> dict[str, Any]:
    with document.at("outputs", name):
        if "from" in keys:
            if (parent := str(keys["from"])) not in earlier:
                raise InputError(f"there is no output '{parent}' to take it from. {suggest(parent, earlier)}")
            inherited = {key: value for key, value in earlier[parent].items() if key != "slopes"}
            keys = inherited | {key: value for key, value in keys.items() if key != "from"}
        elif name in earlier and ("file" not in keys or not _says_how(keys)):
            keys = earlier[name] | keys
        elif "file" not in keys:
            raise InputError("name the 'file' that holds it, or take it 'from' another output")
        keys = keys | {"format": format_of(keys)}

        def blame(key: Key, message: str) -> InputError:
            return document.error(("outputs", name, *key), message)

        validated(reader(keys["format"]).Options, keys, blame)
        if own := keys.get("slopes"):
            shared = ["file"] if _says_how(own) else [key for key in keys if key not in APPLIED_LATER]
            own = {key: keys[key] for key in shared} | own
            keys["slopes"] = own = own | {"format": format_of(own)}
            validated(reader(own["format"]).Options, own, lambda key, words: blame(("slopes", *key), words))
    return keys


def _says_how(keys: Mapping[str, Any]) -> bool:
    try:
        return bool(format_of(keys))
    except InputError:
        return False
