"""The adapters and case studies that ship with apopt."""

from pathlib import Path

from apopt.problem.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds them inside the package, and a checkout beside it.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def adapters() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "adapters").glob("*.yaml"))}


def case_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "case_studies").glob("*.yaml"))}


def find_adapter(name: str, folder: Path) -> Path:
    """A bundled adapter by its name, or the user's by its path from `folder`."""
    if bundled := adapters().get(name.lower()):
        return bundled
    if not (folder / name).is_file():
        raise InputError(f"'{name}' is neither a bundled adapter nor a file. {suggest(name, adapters())}")
    return folder / name
