"""Catalog rows and table parameters, as expressions and templates look into them."""

from collections.abc import Mapping
from typing import Any

from apopt.problem.errors import InputError, suggest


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
        raise InputError(f"there is no column '{name}'. {suggest(name, record)}")
    return record[alike[0]]
