"""The study file as a JSON Schema, with which editors complete and check it."""

from typing import Any

from apopt.solvers.outputs import FORMATS, reader
from apopt.study import bundled
from apopt.study.schema import StudyKeys

_SCALAR = {"type": ["string", "number"]}


def study_schema() -> dict[str, Any]:
    schema = StudyKeys.model_json_schema()
    definitions = schema["$defs"]
    definitions["OutputKeys"] = _output_keys(definitions)
    schema["properties"]["outputs"]["anyOf"][0]["additionalProperties"] = {"$ref": "#/$defs/OutputKeys"}
    simulator = definitions["SimulatorKeys"]["properties"]
    simulator["adapter"]["examples"] = list(bundled.adapters())
    simulator["env"]["additionalProperties"] = schema["properties"]["name"]["anyOf"][0] = _SCALAR
    schema["anyOf"] = [{"required": ["minimize"]}, {"required": ["maximize"]}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "apopt study"}


def _output_keys(definitions: dict[str, Any]) -> dict[str, Any]:
    """The keys of all readers together, since an output taken from an adapter names no reader."""
    forms: dict[str, list[dict[str, Any]]] = {}
    for name in FORMATS:
        options = reader(name).Options.model_json_schema()
        definitions |= options.get("$defs", {})
        for key, form in options["properties"].items():
            if form not in forms.setdefault(key, []):
                forms[key].append(form)
    properties = {
        key: alike[0] if len(alike) == 1 else {"description": alike[0].get("description", ""), "anyOf": alike}
        for key, alike in forms.items()
    }
    properties["format"] = {"description": properties["format"]["description"], "enum": list(FORMATS)}
    properties["from"] = {
        "description": "An output to start from, such as one of the adapter's.",
        "type": "string",
    }
    return {
        "description": "A result to read.",
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }
