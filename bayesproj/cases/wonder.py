"""What is particular to an export from CDC WONDER."""

import re
from dataclasses import replace

from bayesproj.cases.sheet import Sheet, squashed
from bayesproj.cases.wording import WARNING


def is_wonder(sheet: Sheet) -> bool:
    return bool(_code_columns(sheet)) and (
        "notes" in map(squashed, sheet.names) or bool(sheet.footer)
    )


def without_codes(sheet: Sheet, wanted: list[str]) -> Sheet:
    """Labels say more than codes: `Before 1982` has the code 1981."""
    codes = [name for name in _code_columns(sheet) if squashed(name) not in map(squashed, wanted)]
    return replace(sheet, cells=sheet.cells.drop(columns=codes))


def hides_only_zeros(sheet: Sheet) -> bool:
    """Whether the footer says that a missing row is a zero."""
    if _is_hidden("Suppressed", sheet):
        sheet.notes.append(
            f"{WARNING}the export hides suppressed counts, so sums are too low and a missing row "
            "is unknown. Export again with Show Suppressed Values."
        )
        return False
    return _is_hidden("Zero Values", sheet)


def _is_hidden(what: str, sheet: Sheet) -> bool:
    return bool(re.search(rf"Show {what}( Values)?: *False", sheet.footer, re.IGNORECASE))


def _code_columns(sheet: Sheet) -> list[str]:
    labels = {squashed(name) + "code" for name in sheet.names}
    return [name for name in sheet.names if squashed(name) in labels]
