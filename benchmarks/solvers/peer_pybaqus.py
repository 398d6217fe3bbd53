"""Prints pybaqus's reading of a .fil as JSON: for each increment, the rows of U and of S."""

import json
import sys

from pybaqus import open_fil


def main(path: str) -> None:
    model, found = open_fil(path), []
    for step, increments in model.nodal_output.items():
        for increment, moved in increments.items():
            stress = model.elem_output.get(step, {}).get(increment, {})
            columns = {
                name: values
                for name, values in (moved | stress).items()
                if name[0] in "US" and name[1:].isdigit()
            }
            found.append(
                {
                    name: [list(map(float, getattr(v, "flat", [v]))) for _, v in sorted(values.items())]
                    for name, values in columns.items()
                }
            )
    print(json.dumps(found))


if __name__ == "__main__":
    main(sys.argv[1])
