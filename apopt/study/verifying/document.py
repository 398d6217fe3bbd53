"""The study file as the verifying model reads it: with the keys under `verify` laid over the study's own."""

from collections.abc import Mapping
from typing import Any

from apopt.problem.errors import suggest
from apopt.study.document import Document, Key, PlacedError
from apopt.study.schema import SimulatorKeys, VerifyKeys

SLOWER = 50
"""Unless the verifying model has a timeout of its own, it gets this many times the study's."""
WHERE = "on the verifying model: "
ANY_SOLVER = ("timeout", "retries", "keep")
"""The keys that change no result, and so still hold under another adapter."""


class VerifyingDocument(Document):
    """Its errors point into `verify`, or else say that they concern the verifying model."""

    def __init__(self, study: Document, keys: VerifyKeys, simulator: SimulatorKeys) -> None:
        """`simulator` is the search's, with its adapter's keys."""
        vars(self).update(vars(study))
        self._given: dict[str, Any] = study.data["verify"]
        known = study.data.get("parameters") or {}
        for name in keys.parameters.keys() - known.keys():
            raise study.error(
                ("verify", "parameters", name), f"there is no such parameter. {suggest(name, known)}"
            )
        self.data = {name: value for name, value in study.data.items() if name != "verify"}
        self.data["simulator"] = _simulator(study, self._given.get("simulator") or {}, simulator)
        self.data["parameters"] = known | keys.parameters
        self.data["outputs"] = dict(study.data.get("outputs") or {})
        self.amend_outputs(keys.outputs)

    def amend_outputs(self, outputs: Mapping[str, dict[str, Any]]) -> None:
        """Keys that name a `file` or come `from` another output replace the study's. Any others add."""
        own = self.data["outputs"]
        for name, keys in outputs.items():
            own[name] = keys if keys.keys() & {"file", "from"} else own.get(name, {}) | keys

    def error(self, key: Key, message: str) -> PlacedError:
        if key[:1] == ("verify",):
            return super().error(key, message)
        if len(key) > 1 and key[1] in (self._given.get(str(key[0])) or {}):
            return super().error(("verify", *key), message)
        return super().error(key, WHERE + message)


def _simulator(study: Document, given: dict[str, Any], search: SimulatorKeys) -> dict[str, Any]:
    own = dict(study.data.get("simulator") or {})
    if search.timeout:
        own["timeout"] = SLOWER * search.timeout
    if given.get("adapter", search.adapter) != search.adapter:
        return {name: value for name, value in own.items() if name in ANY_SOLVER} | given
    if search.input and not search.input_name and "input" in given and "command" not in given:
        own["input_name"] = study.beside(search.input).name  # The command knows the deck by that name.
    added = {
        name: own[name] | given[name]
        for name in ("env", "templates")
        if isinstance(own.get(name), dict) and isinstance(given.get(name), dict)
    }
    return own | given | added
