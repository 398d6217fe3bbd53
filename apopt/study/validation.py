"""Turns Pydantic's complaints into one message with a key and a cure."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from apopt.problem.errors import InputError, suggest
from apopt.study.document import Key
from apopt.study.schema import StudyKeys

Model = TypeVar("Model", bound=BaseModel)
Blame = Callable[[Key, str], InputError]

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "indented 'name: value' lines",
    "model": "indented 'key: value' lines",
}
_SYNONYMS = {
    **dict.fromkeys(("min", "max", "lower", "upper", "low", "high", "range", "limits"), "bounds"),
    **dict.fromkeys(("initial", "init", "x0", "default", "value"), "start"),
    **dict.fromkeys(("objective", "objectives", "goal"), "minimize"),
    **dict.fromkeys(("values", "options"), "choices"),
    **dict.fromkeys(("iterations", "evaluations", "max_evaluations"), "budget"),
    "solver": "simulator",
    "constants": "parameters",
}


def validated(model: type[Model], data: Mapping[str, Any], blame: Blame) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = [(_key_in(data, fault["loc"]), fault) for fault in error.errors()]
        key, fault = max(faults, key=lambda pair: _interest(*pair))
        raise blame(key, _message(model, key, fault)) from None


def _interest(key: Key, fault: Mapping[str, Any]) -> tuple[bool, int, bool]:
    """A misspelt key explains a missing one. Of a union's branches, the one that got furthest was meant."""
    wrong_kind = fault["type"].endswith(("_type", "_parsing"))
    wrong_kind |= fault["type"] == "literal_error" and not isinstance(fault["input"], str)
    return fault["type"] == "extra_forbidden", len(key), not wrong_kind


def _key_in(data: Any, location: Key) -> Key:
    """The location without the names that Pydantic gives to the branches of a union."""
    key = []
    for part in location:
        listed = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if listed or (isinstance(data, Mapping) and part in data):
            key.append(part)
            data = data[part]
    return tuple(key)


def _message(model: type[BaseModel], key: Key, fault: Mapping[str, Any]) -> str:
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        return _unknown_key(_model_at(model, key[:-1]), str(key[-1]))
    if kind == "missing":
        name = fault["loc"][-1]
        return "it has too few values" if isinstance(name, int) else f"'{name}' is missing. Add it"
    if kind == "literal_error":
        allowed = fault["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given!r:.60} is not allowed. {suggest(str(given), allowed)}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    if expected := _EXPECTED.get(kind.split("_")[0]):
        if kind == "model_type" and key[0] == "variables":
            expected = "keys such as {bounds: [1, 10]}"
        return f"expected {expected}, " + ("but it is empty" if given is None else f"not {given!r:.60}")
    return f"{fault['msg'].replace('Input should', 'it must')}, not {given!r:.60}"


def _unknown_key(model: type[BaseModel], name: str) -> str:
    known = _keys(model)
    if _SYNONYMS.get(name.lower()) in known:
        return f"unknown key. Did you mean '{_SYNONYMS[name.lower()]}'?"
    hint = suggest(name, known)
    homes: dict[str, type[BaseModel]] = {"at the start of a line": StudyKeys}
    homes |= {f"under '{section}'": _model_at(StudyKeys, (section,)) for section in ("simulator", "search")}
    for where, home in homes.items():
        if name in _keys(home) and name not in ("name", "description"):
            return f"this key belongs {where}. Move it, or check its indentation"
    return f"unknown key. {hint}"


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_at(model: type[BaseModel], key: Key) -> type[BaseModel]:
    for part in key:
        if field := model.model_fields.get(str(part)):
            model = next(_models_in(field.annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
