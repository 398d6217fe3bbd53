"""The command line: thin commands over the API. Each imports its work only when it is called."""

import io
import sys

import typer

import apopt
from apopt.cli import results, study, sweep, validate
from apopt.problem.errors import InputError, RunError

app = typer.Typer(
    name="apopt",
    help="Find the lightest design that passes, for limits known only by running a simulator.",
    epilog="New here? Try: apopt init truss10 && apopt solve truss10.yaml",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    *(study.init, study.check, study.solve, sweep.sweep, results.status, results.report, results.export),
    *(validate.validate, study.adapters, study.schema),
):
    app.command(short_help=str(_command.__doc__).partition("\n")[0])(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"apopt {apopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A console's code page may lack a user's letters.
    try:
        app(prog_name="apopt")
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 4)
    except MemoryError:
        _fail("the memory ran out. Finished simulations are safe, and the same command goes on from here", 4)


def _fail(words: str, status: int) -> None:
    from apopt.report.terminal.layout import line, show

    show([line(("Error: ", "bold red"), words)], stderr=True)
    sys.exit(status)
