"""`apopt init NAME`: a bundled case study, with every file that it names."""

import shutil
from pathlib import Path

from apopt.problem.errors import InputError, suggest
from apopt.study.bundled import case_studies
from apopt.study.load import load_study


def copy_case_study(name: str, folder: Path) -> list[Path]:
    """The files that are now in `folder`, the study first. No file of the user's is overwritten."""
    studies, name = case_studies(), name.removesuffix(".yaml")
    if name not in studies:
        raise InputError(f"there is no case study '{name}'. {suggest(name, studies)}")
    study = load_study(studies[name], needs_solver=False)
    home, variables = study.document.folder, study.formulation.data["variables"].values()
    sources = [studies[name], *(home / spec["catalog"] for spec in variables if "catalog" in spec)]
    for simulator in (model.simulator for model in (study, study.verifying) if model):
        sources += [template.path for template in simulator.templates.values()]
        sources += [*simulator.copies.values(), *simulator.scripts, *simulator.named_files]
    copies = {folder / s.relative_to(home): s for s in sources if s.is_relative_to(home) and s.is_file()}
    try:
        for target, source in copies.items():
            if target.exists() and (target.is_dir() or target.read_bytes() != source.read_bytes()):
                raise InputError(f"{target} exists already. Move it away, or run this in another folder")
        for target, source in copies.items():
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be written: {error.strerror}. Use another folder"
        ) from None
    return list(copies)
