"""Catalog rows and table parameters, as expressions and templates look into them."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from apopt.problem.errors import InputError, suggest


class Record(dict[str, Any]):
    """A catalog's row, which can tell why it lacks a column that its file has."""

    lacking: Mapping[str, str] = MappingProxyType({})


def field_of(record: Any, name: str) -> Any:
    """`record.name`; of a list of records, that field of each. Case matters only if it tells two apart."""
    if isinstance(record, list):
        return [field_of(item, name) for item in record]
    if not isinstance(record, Mapping):
        raise InputError(f"'.{name}' needs a catalog row or a table parameter before it")
    if name in record:
        return record[name]
    alike = [key for key in record if key.casefold() == name.casefold()]
    if len(alike) != 1:
        for key, reason in record.lacking.items() if isinstance(record, Record) else ():
            if key.casefold() == name.casefold():
                raise InputError(reason)
        raise InputError(f"there is no column '{name}'. {suggest(name, record)}")
    return record[alike[0]]
