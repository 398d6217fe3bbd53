"""Prints pyNastran's reading of an .op2 as JSON, and can write it out as an .f06. It needs NumPy 1."""

import json
import sys
from typing import Any

import numpy as np
from pyNastran.op2.op2 import read_op2


def tensor(values: Any, places: list[int]) -> Any:
    whole = np.zeros((len(values), 6))
    whole[:, places] = values
    return whole


def stresses(table: Any) -> tuple[Any, Any] | None:
    data, kind = table.data[0].astype(float), type(table).__name__
    if "Rod" in kind:
        return table.element, tensor(data[:, [0, 2]], [0, 3])
    if "Shear" in kind:
        return np.repeat(table.element, 2), tensor(data[:, :2].reshape(-1, 1), [3])
    if "RealBarStress" in kind:
        points = data[:, [0, 1, 2, 3, 8, 9, 10, 11]] + data[:, [4]]
        return np.repeat(table.element, 8), tensor(points.reshape(-1, 1), [0])
    if "Beam" in kind:
        return np.repeat(table.element_node[:, 0], 4), tensor(data[:, :4].reshape(-1, 1), [0])
    if "CompositePlateStressArray" in kind:
        return table.element_layer[:, 0], tensor(data[:, :5], [0, 1, 3, 5, 4])
    if "RealPlateStress" in kind:
        return table.element_node[:, 0], tensor(data[:, 1:4], [0, 1, 3])
    return (table.element_node[:, 0], data[:, :6]) if "Solid" in kind else None


def forces(table: Any) -> tuple[Any, Any] | None:
    data, kind = table.data[0].astype(float), type(table).__name__
    if "RodForce" in kind:
        return np.repeat(table.element, 2), np.repeat(tensor(data, [0, 3]), 2, axis=0)
    if "CBarForce" in kind:
        return np.repeat(table.element, 2), data[:, [6, 4, 5, 7, 0, 1, 6, 4, 5, 7, 2, 3]].reshape(-1, 6)
    return (table.element_node[:, 0], data[:, [5, 3, 4, 6, 1, 2]]) if "BeamForce" in kind else None


def main(op2: str, f06: str = "") -> None:
    model, found = read_op2(op2, debug=None, build_dataframe=False), {}
    listed = bool(model.eigenvalues)
    for name in model.get_table_types():
        tables = model.get_result(name)
        for place, table in list(tables.items()) if isinstance(tables, dict) else ():
            rows = None
            del tables[place]  # Only what is compared is written.
            if name == "eigenvalues":
                found[f"EIGENVALUES {len(found)}"] = [
                    table.mode,
                    np.column_stack([table.eigenvalues, table.cycles]),
                ]
            if name == "eigenvectors" and table.analysis_code == 2 and not listed:
                found[f"EIGENVALUES {len(found)}"] = [
                    table.modes,
                    np.column_stack([table.eigns, table.mode_cycles]),
                ]
            if getattr(table, "analysis_code", 0) not in (1, 7):  # Statics, and the statics before buckling.
                continue
            if request := {"displacements": "DISPLACEMENT", "spc_forces": "SPCFORCES"}.get(name):
                grids = table.node_gridtype[:, 1] == 1
                rows, key = (
                    (table.node_gridtype[grids, 0], table.data[0, grids]),
                    f"{request} {table.isubcase} ",
                )
            elif name.startswith(("stress.", "force.")) or name.endswith(("_stress", "_force")):
                request, card = (
                    "STRESS" if "stress" in name else "FORCE",
                    name.split(".")[-1].split("_")[0].upper(),
                )
                rows = (stresses if request == "STRESS" else forces)(table)
                key = f"{request} {table.isubcase} {card}{' plies' * ('composite' in name)}"
            if rows and not (f06 and "Rod" in type(table).__name__):  # It writes their margins oddly.
                found[key], tables[place] = list(rows), table
    if f06:
        model.write_f06(f06, quiet=True)
    print(json.dumps({key: [np.asarray(part).tolist() for part in rows] for key, rows in found.items()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
