"""The command line: parse, call the library, print. Commands import PyMC only when they run."""

import sys

import typer

from bayesproj.cli.check import check
from bayesproj.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="Estimate past HIV infections, and nowcast and forecast cases, from surveillance counts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _commands() -> None:
    """Exit status: 0 done; 2 bad input or settings; 3 results written but not converged."""


app.command()(check)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
