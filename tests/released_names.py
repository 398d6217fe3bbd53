"""Every public name: of Python, of the command line and of a study file."""

import dataclasses
import inspect

import typer.main

import apopt
from apopt.cli import app
from apopt.study.json_schema import study_schema


def public_names():
    names = set()
    for name in apopt.__all__:
        thing = getattr(apopt, name)
        members = [m for m in vars(thing) if not m.startswith("_")] if inspect.isclass(thing) else []
        members += (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        names |= {f"apopt.{name}", *(f"apopt.{name}.{member}" for member in members)}
        calls = {name: thing} | {f"{name}.{m}": getattr(thing, m, None) for m in members}
        for label, call in calls.items():
            if inspect.isfunction(call) or (call is thing and not issubclass(thing, Exception)):
                for place, p in enumerate(inspect.signature(call).parameters.values()):
                    names.add(
                        f"apopt.{label}({p.name})"
                        + ("" if p.kind > p.POSITIONAL_OR_KEYWORD else f" at {place}")
                    )
    for name, command in typer.main.get_command(app).commands.items():
        names |= {f"apopt {name} {flag}" for parameter in command.params for flag in parameter.opts}
    schema = study_schema()
    for section, form in {"study": schema, **schema["$defs"]}.items():
        names |= {f"{section}: {key}" for key in form.get("properties", ())}
    return names
