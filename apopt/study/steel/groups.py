"""One entry under `members`: its expressions, and the numbers that they give for a design."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

from apopt.problem.errors import InputError
from apopt.problem.space import Catalog
from apopt.steel.codes import CODES
from apopt.steel.geometry import DENSITY, DIMENSIONS
from apopt.steel.members import FINISHES
from apopt.steel.shapes import finish_of, identify
from apopt.steel.units import AREA, LENGTH, MASSES, STRESS, Units
from apopt.study.document import Placer
from apopt.study.language.arrays import numbers
from apopt.study.language.expressions import Scope, evaluate, names_in
from apopt.study.variables import Variables

Parser = Callable[[str], ast.expr]
_RANGES = {"fy": (100.0, 1400.0), "E": (1e5, 2.5e5)}
"""In MPa. A value outside is in other units than the study's."""
_FACTORS = {"k_lt": (0.0, 20.0), "moment_factor": (0.1, 5.0), "gamma_M0": (0.5, 3.0), "gamma_M1": (0.5, 3.0)}
_LENGTH_FACTORS = (0.01, 20.0)
_OWN_KEYS = {"aisc360": ("Cb", "amplify"), "en1993": ("C1", "ltb", "gamma_M0", "gamma_M1")}


class Group:
    def __init__(
        self,
        name: str,
        keys: Mapping[str, Any],
        units: Units,
        variables: Variables,
        parse: Parser,
        at: Placer,
    ) -> None:
        self.name, self.keys, self.code, self._units = name, keys, keys["code"], units
        self.at = lambda *key: at("members", keys["entry"], *key)
        with self.at():
            _check_keys(keys)
        self.sets: list[str] = [keys["set"]] if isinstance(keys.get("set"), str) else keys.get("set", [])
        self.names: set[str] = set()
        """Those that its expressions use."""
        self._parse, self._varying = parse, set(variables.named)
        self._fixed: dict[str, float] = {}
        """The amounts that no design changes."""
        self._section = None if "row" in keys else self._tree(keys["section"], "section")
        self._amounts = self._read_amounts()
        self.length = self._tree(keys["length"], "length") if "length" in keys else None
        self.forces = {
            component: [
                self._tree(v, "forces", component) for v in (given if isinstance(given, list) else [given])
            ]
            for component, given in keys.get("forces", {}).items()
        }
        self.geometry_names = {
            *names_in(self._section or ast.Tuple([])),
            *names_in(self.length or ast.Tuple([])),
        }
        self.section_names = names_in(self._section) & variables.named.keys() if self._section else set()
        self._catalogs = [variables.named[variable].dimension for variable in sorted(self.section_names)]
        self._known: dict[Any, tuple[str, dict[str, float]]] = {}

    def vet(self, scope: Scope, vetted: set[str]) -> None:
        """Finds the mistakes that need no simulation. `vetted` holds rows that other groups have passed."""
        with self.at("section"):
            for row in (row for c in self._catalogs if isinstance(c, Catalog) for row in c.values):
                if (text := str(row)) not in vetted:
                    identify(row)
                    vetted.add(text)
        for key, (tree, place) in self._amounts.items():
            if names_in(tree) <= {*scope, "pi"}:
                value = self._amount(key, tree, place, scope)
                if names_in(tree).isdisjoint(self._varying):
                    self._fixed[key] = value
        if self._section is None or names_in(self._section) <= scope.keys():
            self.section(scope)

    def row(self, scope: Scope) -> Mapping[str, Any]:
        row = evaluate(self._section, scope) if self._section else self.keys["row"]
        if not isinstance(row, Mapping):
            with self.at("section"):
                raise InputError("it must be one row of a catalog, such as `column` or `columns[0]`")
        return row

    def section(self, scope: Scope) -> tuple[str, dict[str, float]]:
        """Its shape, and its properties and finish."""
        row = self.row(scope)
        if (name := row.get("name")) not in self._known:
            with self.at("section"):
                shape, lacking = identify(row)
            finish = self.keys.get("finish") or finish_of(row, shape)
            if (finish in FINISHES[:2]) != (shape == "I"):
                with self.at("finish"):
                    raise InputError(
                        f"{name} cannot be {finish}: I-sections are rolled or welded, others hot or cold"
                    )
            self._known[name] = shape, lacking | {word: float(word == finish) for word in FINISHES}
        shape, rest = self._known[name]
        return shape, rest | {key: row[key] for key in DIMENSIONS if key not in rest}

    def numbers(self, scope: Scope) -> tuple[str, dict[str, float]]:
        """Its shape, and all that `Members` takes but what differs from member to member."""
        shape, values = self.section(scope)
        values |= {"E": CODES[self.code].modulus / self._units.size(STRESS), "moment_factor": math.nan}
        values |= dict.fromkeys(("k_y", "k_z", "k_lt", "gamma_M0", "gamma_M1"), 1.0)
        for key, (tree, place) in self._amounts.items():
            values[key] = self._fixed[key] if key in self._fixed else self._amount(key, tree, place, scope)
        values.setdefault("k_torsion", values["k_z"])
        return shape, values | {"rolled_method": float(self.keys.get("ltb") == "rolled")}

    def mass_per_length(self, scope: Scope) -> float:
        """A user's table may have its mass in any unit, so there the area decides."""
        row, units = self.row(scope), self._units
        if self.keys.get("built_in") and "mass" in row:
            return float(row["mass"])
        return float(row["A"] * units.size(AREA) * units.size(LENGTH) * DENSITY / MASSES[units.mass])

    def evaluate(self, tree: ast.expr, scope: Scope, *key: str) -> Any:
        with self.at(*key):
            value = evaluate(tree, scope)
            numbers(value)
        return value

    def _tree(self, given: float | str, *key: str) -> ast.expr:
        with self.at(*key):
            tree = self._parse(given) if isinstance(given, str) else ast.Constant(given)
        self.names |= names_in(tree)
        return tree

    def _read_amounts(self) -> dict[str, tuple[ast.expr, tuple[str, ...]]]:
        keys = self.keys
        places: dict[str, tuple[str, ...]] = {
            key: (key,) for key in ("fy", "E", "gamma_M0", "gamma_M1") if key in keys
        }
        places |= next(({"moment_factor": (key,)} for key in ("Cb", "C1") if key in keys), {})
        if isinstance(lengths := keys.get("buckling_length", {}), dict):
            places |= {f"k_{key}": ("buckling_length", key) for key in lengths}
        else:
            places |= dict.fromkeys(("k_y", "k_z"), ("buckling_length",))
        given = {name: keys[key[0]][key[1]] if key[1:] else keys[key[0]] for name, key in places.items()}
        return {name: (self._tree(given[name], *key), key) for name, key in places.items()}

    def _amount(self, name: str, tree: ast.expr, key: tuple[str, ...], scope: Scope) -> float:
        value = numbers(self.evaluate(tree, scope, *key))
        scale = self._units.size(STRESS) if name in _RANGES else 1.0
        low, high = (end / scale for end in _RANGES.get(name) or _FACTORS.get(name, _LENGTH_FACTORS))
        if value.size == 1 and low <= value.item() <= high:
            return float(value.item())
        with self.at(*key):
            kind = (
                f"in {self._units.symbol(STRESS)}, the study's unit of stress"
                if name in _RANGES
                else "a factor"
            )
            kind += " on the member's length" * name.startswith("k_")
            raise InputError(f"it is {kind}: give one number from {low:.4g} to {high:.4g}, not {value}")


def _check_keys(keys: Mapping[str, Any]) -> None:
    if ("set" in keys) == ("forces" in keys):
        raise InputError("give either 'set', for the solver's forces, or 'length' and 'forces'")
    if "set" in keys and "length" in keys:
        raise InputError(
            "the members of a set have their own lengths. Use 'buckling_length', a factor on them"
        )
    if "forces" in keys and "length" not in keys:
        raise InputError("give the member's 'length' too")
    if not keys.get("set", True) or not keys.get("forces", True) or [] in keys.get("forces", {}).values():
        raise InputError("'set' and 'forces' cannot be empty")
    for code, own in _OWN_KEYS.items():
        if code != keys["code"] and (strange := [key for key in own if key in keys]):
            raise InputError(f"'{strange[0]}' goes only with code: {code}. Remove it")
