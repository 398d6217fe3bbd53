"""What a truss's results leave in doubt: the solver knows nothing of buckling."""

import json
from pathlib import Path

import numpy as np

from apopt.readers.base import Folder
from apopt.solvers.truss.model import Floats, read_model
from apopt.structure.stability import euler_load, member_caveat

_RESULTS = "results.json"
_CURE = (
    "The estimate is for a solid round bar. Add a limit for your sections, such as "
    "`buckling: -axial_stress <= k * modulus * bar_area / bar_length**2`, where k is 0.785 for those"
)


def audit(folder: Folder, deck: str) -> None:
    if not (folder.path / _RESULTS).is_file() or (forces := folder.parsed(_RESULTS, _forces)) is None:
        return
    model = folder.parsed(deck, read_model)
    if forces.shape[1:] != model.area.shape:
        return
    lengths = np.linalg.norm(np.diff(model.coordinates[model.ends], axis=1)[:, 0], axis=1)
    strength = euler_load(model.modulus * model.area**2 / (4 * np.pi), lengths)
    if caveat := member_caveat(np.array(model.elements), -forces.min(axis=0) / strength, _CURE):
        folder.caveats.append(caveat)


def _forces(path: Path) -> Floats | None:
    """None if there are no load cases, or a command of the user's own wrote something else."""
    try:
        return np.array(json.loads(path.read_bytes())["axial_force"], dtype=float)
    except (ValueError, LookupError, TypeError):
        return None
