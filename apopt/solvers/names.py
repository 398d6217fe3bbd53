"""A deck's own labels as names in a study."""

import re

_TAKEN = frozenset(
    """abs sqrt exp log log10 sin cos tan floor ceil min max sum mean norm where range pi axis
    and or not if else in is loop self python executable study_dir adapter_dir
    mass volume displacement rotation reaction stress von_mises axial_stress axial_force end_force
    euler_usage parameter frequency buckling_factor
    max_stress max_displacement min_frequency min_buckling_factor deflection vibration buckling""".split()  # noqa: SIM905
)
"""Functions, reserved words, and what an adapter or `init` names."""


class Names:
    """Gives each label a name of its own, since labels may repeat and hold any sign."""

    def __init__(self) -> None:
        self._used: set[str] = set()

    def new(self, label: str, prefix: str) -> str:
        """`prefix` goes before a label that does not start with a letter."""
        stem = re.sub(r"\W+", "_", label, flags=re.ASCII).strip("_")
        stem = stem if stem[:1].isalpha() else f"{prefix}_{stem}".rstrip("_")
        reserved = stem in _TAKEN or stem.lower() in ("true", "false", "none", "null")
        name, copies = (f"{stem}_1" if reserved else stem), 1
        while name in self._used:
            copies += 1
            name = f"{stem}_{copies}"
        self._used.add(name)
        return name


def spelt(value: float) -> str:
    """In a spelling that any YAML reader takes for a number."""
    return re.sub(r"^(-?\d+)e", r"\1.0e", f"{value + 0.0:.15g}")
