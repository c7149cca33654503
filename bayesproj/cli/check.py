"""`bayesproj check`: how a file is read, without fitting anything."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bayesproj.cases import Cases, read_cases, require_fittable
from bayesproj.cases.wording import WARNING
from bayesproj.cases.writing import cases_csv
from bayesproj.cli.options import Reading, reading_flags
from bayesproj.errors import InputError


@reading_flags
def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Case file, ECDC folder or zip, or model file.")
    ],
    reading: Reading,
    csv: Annotated[bool, typer.Option("--csv", help="Print only the table as understood.")] = False,
) -> None:
    """Say how a file is read: its shape, span and totals, and all that was dropped or moved."""
    if file.suffix.lower() == ".toml":
        from bayesproj.modelfile import check_model_file

        _print(check_model_file(file, reading, csv))
        return
    cases = read_cases(file, **reading)
    if not csv:
        _print("\n".join(cases.describe() + _fit_warnings(cases)))
        return
    _print(cases_csv(cases))
    for note in cases.notes:
        if note.startswith(WARNING):
            print(note, file=sys.stderr)


def _fit_warnings(cases: Cases) -> list[str]:
    try:
        require_fittable(cases)
    except InputError as error:
        return [f"{WARNING}{error}"]
    return []


def _print(text: str) -> None:
    # As bytes, so that names come out as UTF-8 whatever the locale.
    typer.echo(text.rstrip("\n").encode("utf-8", "surrogateescape"))
